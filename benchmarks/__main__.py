"""Run the speed benchmarks, on a machine that is doing nothing else.

python -m benchmarks                       # everything
python -m benchmarks peers --job "birds Mtbh"
"""

import argparse
import platform
from importlib.util import find_spec

from benchmarks import against_peers, browser, open_populations, responsiveness
from benchmarks.jobs import jobs


def main() -> None:
    """Run the parts that were asked for."""
    parts = {
        "fits": responsiveness.default_fits,
        "start-up": responsiveness.start_up,
        "scaling": responsiveness.scaling,
        "threads": responsiveness.threads,
        "sliders": browser.sliders,
        "vgam": against_peers.huggins,
        "open": lambda: open_populations.run(with_numpyro),
        "peers": lambda: against_peers.samplers(asked.job or list(jobs())),
    }
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks", description=__doc__.split("\n")[0]
    )
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--job", action="append", choices=list(jobs()), help="limits the peers")
    asked, with_numpyro = parser.parse_args(), find_spec("numpyro") is not None
    if unknown := set(asked.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(parts)}")
    print(platform.platform(), "" if with_numpyro else '(for NumPyro and PyMC, install ".[bench]")')
    for name in asked.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
