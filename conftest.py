import os
import tempfile
from pathlib import Path

import pytest

pytest_plugins = ["tests.kernel_sockets", "tests.spatial_fits", "tests.stored_outputs"]

# No test, nor a kernel that one starts, may download data or see an earlier download.
_EMPTY_CACHE = tempfile.TemporaryDirectory()
os.environ["CMRWIDGETS_OFFLINE"] = "1"
os.environ["CMRWIDGETS_CACHE"] = _EMPTY_CACHE.name
os.environ.pop("CMRWIDGETS_DATA", None)

SHARED_DATA = Path(__file__).resolve().parent.parent / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the reference data are not in ../shared/data")
    return SHARED_DATA


@pytest.fixture(scope="session")
def load_real(shared_data):
    """Give a `datasets.load` that finds the real files of the downloaded data sets."""
    from cmrwidgets.datasets import load

    def load_from_shared(name, **options):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("CMRWIDGETS_DATA", str(shared_data / "originals"))
            return load(name, **options)

    return load_from_shared


def pytest_xdist_auto_num_workers(config):
    option = config.option
    return 0 if option.file_or_dir or option.keyword else min(2, os.cpu_count() or 1)


def pytest_unconfigure():
    _EMPTY_CACHE.cleanup()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skips_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skips_in_ci((yield))


def _fail_skips_in_ci(report):
    if os.environ.get("CI") == "true" and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"Nothing may be skipped when CI=true. {report.longrepr[-1]}"
    return report
