"""Time the readers: ten times the rows should take about ten times as long.

Run with ``python benchmarks/reading.py``; add ``--million`` to go up to the size limit.
Times are CPU seconds.
"""

import argparse
import io
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import openpyxl

from cmrwidgets import DataError
from cmrwidgets.formats import read, read_spatial

OCCASIONS = 8
TRAPS = "".join(f"T{k} {30 * (k // 10)} {30 * (k % 10)}\n" for k in range(100)).encode()
STATIONS = b"Station x y Setup_date Retrieval_date\n" + TRAPS.replace(
    b"\n", b" 2024-05-01 2024-06-30\n"
)


def animals(rows: int) -> Iterable[tuple[str, str, str]]:
    """Yield an id, a history and a mass for each of some invented animals."""
    rng = np.random.default_rng(1)
    codes, masses = rng.integers(1, 2**OCCASIONS, rows), rng.normal(25, 3, rows)
    for k, (code, mass) in enumerate(zip(codes, masses, strict=True)):
        yield f"A{k}", f"{code:0{OCCASIONS}b}", f"{mass:.1f}"


def wide(rows: int) -> bytes:
    """Return a CSV file with a column for each occasion."""
    header = "id," + ",".join(f"y{k + 1}" for k in range(OCCASIONS)) + ",mass\n"
    return (header + "".join(f"{a},{','.join(h)},{m}\n" for a, h, m in animals(rows))).encode()


def strings(rows: int) -> bytes:
    """Return a text file with a ch column."""
    return ("id ch mass\n" + "".join(f"{a} {h} {m}\n" for a, h, m in animals(rows))).encode()


def mark(rows: int) -> bytes:
    """Return a MARK file."""
    return "".join(f"/* {a} */ {h} 1 {m};\n" for a, h, m in animals(rows)).encode()


def long(rows: int) -> bytes:
    """Return a CSV file with a dated row for each capture."""
    lines = (f"A{k // 3},2024-05-{k % OCCASIONS + 1:02},{20 + k // 3 % 9}\n" for k in range(rows))
    return ("id,date,mass\n" + "".join(lines)).encode()


def secr(rows: int) -> bytes:
    """Return a secr capture file."""
    return "".join(f"1 A{k // 3} {k % OCCASIONS + 1} T{k % 100}\n" for k in range(rows)).encode()


def cameras(rows: int) -> bytes:
    """Return camtrapR's record table, with a time for each picture."""
    moments = np.datetime64("2024-05-01T00:00:00") + np.arange(rows) * 7919 % (60 * 86400)
    lines = (f"T{k % 100},Lynx,A{k // 30},{moment}\n" for k, moment in enumerate(moments))
    return ("Station,Species,Individual,DateTimeOriginal\n" + "".join(lines)).encode()


def nights(rows: int) -> bytes:
    """Return a row for each trap and night, of which one in five has an animal."""
    days = np.datetime64("2020-01-01") + np.arange(rows) // 100
    tags = (f"A{k % 997}" * (k % 5 == 0) for k in range(rows))
    lines = (f"T{k % 100},{days[k]},set,{tag}\n" for k, tag in enumerate(tags))
    return ("trap,date,status,tag\n" + "".join(lines)).encode()


def two_tags(rows: int) -> bytes:
    """Return captures of animals with a tag in each ear, which the reader must ask about."""
    lines = (f"L{k // 3},{f'R{k // 3}' * (k % 7 > 0)},{k % OCCASIONS + 1}\n" for k in range(rows))
    return ("left_tag,right_tag,night\n" + "".join(lines)).encode()


def workbook(rows: int) -> bytes:
    """Return an Excel workbook with a ch column."""
    book, buffer = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()
    for row in [("id", "ch", "mass"), *animals(rows)]:
        sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def seconds(job: Callable[[], Any]) -> float:
    """Return the least CPU time of three runs, or of fewer if they are slow."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < 1:
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def refuse(content: bytes) -> None:
    """Read a file that must be refused."""
    try:
        read(content)
    except DataError:
        return
    raise AssertionError("The file was not refused.")


def main() -> None:
    """Print the time for each format and size, then the time to refuse what is too large."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--million", action="store_true")
    sizes = [10_000, 100_000] + [1_000_000] * parser.parse_args().million
    print(f"{'rows':10}" + "".join(f"{size:>12,}" for size in sizes) + "   ratios")
    readers: dict[Callable[[int], bytes], Callable[..., Any]] = {
        **dict.fromkeys((wide, strings, mark, long, workbook), read),
        secr: partial(read_spatial, traps=TRAPS, detector="multi"),
        cameras: partial(read_spatial, traps=STATIONS, detector="count"),
        nights: partial(read_spatial, traps=TRAPS, detector="multi"),
        two_tags: lambda content, warn: refuse(content),  # with a trial of each answer
    }
    for make, reader in readers.items():
        own = sizes[:2] if make is workbook else sizes
        times = [seconds(partial(reader, make(size), warn=False)) for size in own]
        ratios = ", ".join(f"{ratio:.1f}" for ratio in np.divide(times[1:], times[:-1]))
        cells = "".join(f"{t:12.3f}" for t in times).ljust(12 * len(sizes))
        print(f"{make.__name__:10}{cells}   {ratios}", flush=True)
    for what, content in {
        "5 million rows": b"0110\n" * 5_000_000,
        "a frequency of 10^12": b"0110 1000000000000;",
    }.items():
        print(f"Refusing {what}: {seconds(partial(refuse, content)):.3f} s")


if __name__ == "__main__":
    main()
