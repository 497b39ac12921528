"""What pip would choose on each kind of computer is all wheels, so that none needs a compiler."""

from scripts.platforms.workshop import ROOT, UV, Failed, Workshop

_PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")
# As docs/installing.md lists them.
_SUPPORTED = {
    "x86_64-pc-windows-msvc": _PYTHONS,
    "aarch64-apple-darwin": _PYTHONS,
    "x86_64-apple-darwin": _PYTHONS[:3],
    "x86_64-manylinux_2_28": _PYTHONS,
    "aarch64-manylinux_2_28": _PYTHONS,
}


def wheels(shop: Workshop) -> str:
    """Resolve twice, because pip takes the newest release even if only an older one has a wheel."""
    faults = []
    for platform, pythons in _SUPPORTED.items():
        for python in pythons:
            resolve = (
                *(*UV, "pip", "compile", ROOT / "pyproject.toml", "--extra", "workbench"),
                *("--python-platform", platform, "--python-version", python),
                *("--no-header", "--no-annotate", "--no-python-downloads"),
            )
            chosen = set(shop.read(*resolve).split())
            built = set(shop.read(*resolve, "--only-binary", ":all:").split())
            if not chosen or chosen != built:
                faults.append(f"{platform}, Python {python}: {', '.join(sorted(chosen - built))}")
    if faults:
        raise Failed(
            "\n  ".join(["These have no wheel, or need something that has none:", *faults])
        )
    return f"{sum(map(len, _SUPPORTED.values()))} pairs of a computer and a Python need only wheels"
