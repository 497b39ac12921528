"""`exercise` and `prediction`: the questions of the course, with feedback."""
