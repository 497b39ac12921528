collect_ignore = ["first_release"]  # fixtures, which test_first_release.py runs
