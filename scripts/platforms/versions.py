"""Other Pythons, and the oldest and the next releases of the dependencies."""

from pathlib import Path

from scripts.platforms.workshop import TEST_TOOLS, UV, Workshop, find_python

# A few minutes of the suite that between them call every dependency.
_DRAWING = ("tests/charts/test_basic_charts.py", "tests/charts/test_no_requests.py")
_TESTS = (
    *_DRAWING,
    "tests/datasets/test_download.py",
    "tests/export/test_report.py",
    "tests/formats/writing",
    "tests/models/test_removal.py",
    "tests/widgets/toolkit/test_dashboard.py",
)
_NAMED = ("altair", "numba", "numpy", "pandas", "vl-convert-python")
# What a dependency warns of now is what its next major version removes.
_STRICT = ("-W", "error::DeprecationWarning", "-W", "error::FutureWarning")


def newest(shop: Workshop, python: str) -> str:
    """Try this Python with the newest dependencies."""
    return _try(shop, _install(shop, python, python))


def lowest(shop: Workshop) -> str:
    """Try the oldest Python with the lowest version of each dependency that is allowed."""
    return _try(shop, _install(shop, "lowest", "3.11", "--resolution", "lowest-direct"))


def upcoming(shop: Workshop) -> str:
    """Draw the charts with the dependencies' release candidates."""
    python = _install(shop, "upcoming", "3.13", "--prerelease", "allow")
    shop.run(python, "-m", "pytest", "-q", *_STRICT, *_DRAWING, cwd=shop.source)
    return _versions(shop, python)


def _install(shop: Workshop, name: str, python: str, *options: str) -> Path:
    wanted = ("-e", shop.source, *TEST_TOOLS, "hypothesis>=6.100", "trustme>=1")
    return shop.environment(name, *options, *wanted, python=find_python(python))


def _try(shop: Workshop, python: Path) -> str:
    shop.run(python, "-m", "cmrwidgets", "check")
    shop.run(python, "-m", "pytest", "-q", "--tb=short", *_TESTS, cwd=shop.source)
    return _versions(shop, python)


def _versions(shop: Workshop, python: Path) -> str:
    pins = shop.read(*UV, "pip", "freeze", "--python", python).split()
    return ", ".join(pin for pin in pins if pin.partition("==")[0] in _NAMED)
