"""The vector code and the kernels' known answers on ARM64, which Apple's processors are."""

from pathlib import Path

from scripts.platforms.workshop import TEST_TOOLS, UV, Workshop, program

_PYTHON = "3.11"  # Debian 12's
# Emulation compiles over ten times more slowly, so these are the fewest that reach each kernel.
_TESTS = ("tests/models/closed/test_kernel.py", "tests/models/spatial/test_kernels.py")
_CHOSEN = (
    "vector_functions or short_cuts or dense_rule or trap_kernel_matches or search_kernel_matches"
)


def arm64(shop: Workshop) -> str:
    """Run Debian's ARM64 Python and the aarch64 wheels under qemu."""
    emulator, system = program("qemu-aarch64", "qemu-user"), _unpack_python(shop)
    packages = shop.folder / "arm64" / "packages"
    target = ("--python-platform", "aarch64-manylinux_2_28", "--python-version", _PYTHON)
    wanted = ("-r", shop.source / "pyproject.toml", *TEST_TOOLS)
    shop.run(*UV, "pip", "install", "-q", "--target", packages, *target, *wanted)
    python = (emulator, "-cpu", "neoverse-n1", "-L", system, system / f"usr/bin/python{_PYTHON}")
    shop.run(
        *python,
        *("-m", "pytest", "-v", *_TESTS, "-k", _CHOSEN),
        cwd=shop.source,
        PYTHONHOME=str(system / "usr"),
        PYTHONPATH=str(packages),
        NUMBA_CACHE_DIR=str(shop.folder / "arm64" / "compiled"),
        # LLVM would read the host's /proc/cpuinfo, and find no processor that it knows.
        NUMBA_CPU_NAME="neoverse-n1",
        NUMBA_CPU_FEATURES="+neon,+fp-armv8",
    )
    return "the vector functions and the kernels agree with NumPy"


def _unpack_python(shop: Workshop) -> Path:
    """Fetch the packages with an apt state of their own, which leaves the computer's alone."""
    home = shop.folder / "arm64"
    for part in ("state/lists/partial", "cache/archives/partial"):
        (home / part).mkdir(parents=True, exist_ok=True)
    (home / "state" / "status").touch()
    settings = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "Dir::State": home / "state",
        "Dir::State::status": home / "state" / "status",
        "Dir::Cache": home / "cache",
    }
    apt = [program("apt-get", "apt"), "-qq", *(f"-o{k}={v}" for k, v in settings.items())]
    shop.run(*apt, "update")
    only_fetch = ("--download-only", "--no-install-recommends", "--yes")
    shop.run(*apt, "install", *only_fetch, f"python{_PYTHON}", "libstdc++6")
    for package in (home / "cache" / "archives").glob("*.deb"):
        shop.run("dpkg-deb", "--extract", package, home / "system")
    return home / "system"
