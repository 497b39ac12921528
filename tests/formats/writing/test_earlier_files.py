import pytest

from cmrwidgets.formats import read, read_spatial
from tests.formats.writing.invented import SURVEYS


@pytest.mark.parametrize("name", SURVEYS)
def test_files_of_the_first_release_read_back_equal(samples, name):
    path = samples / "release" / name
    traps = sorted(path.parent.glob(f"{path.stem}_traps*{path.suffix}"))
    survey = read_spatial(path, traps, warn=False) if traps else read(path, warn=False)
    assert survey == SURVEYS[name]
