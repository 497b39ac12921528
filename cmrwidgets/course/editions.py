"""Telling a notebook that was only run from one that the user has edited."""

import hashlib
import json

# The first release recorded only checksums of whole files, which running a notebook changes.
FIRST_EDITIONS = {
    "be86493397ec5c29",  # 00-start-here
    "a7428ed584a5cb81",  # 01-why-counts-mislead
    "f4a5ff852c7f63e0",  # 02-data-augmentation
    "67bdcd8f22f354d2",  # 03-time
    "3339113c9b979a89",  # 04-behaviour
    "a84169712091abbb",  # 05-heterogeneity
    "a771861a0c5b8664",  # 06-combining-and-choosing
    "27ed5d5102516897",  # 07-individual-covariates
    "33f970d45e7529f1",  # 08-birds
    "d6ca109b7748ad3d",  # 09-pen-shells
    "20c1a5c53a6ec3d3",  # 10-balearic-lizards
    "d0eb2282ab0f34e6",  # 11-geckos
    "339d25bca0123d0b",  # 12-slow-worms
    "ff8d8d9a9f6f3672",  # 13-horned-lizards
    "e644c9855c8777de",  # 14-planning-a-survey
    "53ace98a26686d8a",  # gallery
    "1ae5dee02e6593a2",  # royle-young-2008-tables
    "d7d6fc9411e36a13",  # tenan-2013-tables
    "507e358eeb711a32",  # your-histories
    "7aaefd958ec7ec9a",  # your-spatial-data
}


def checksum(content: bytes) -> str:
    """Return what identifies a file."""
    return hashlib.sha256(content).hexdigest()


def edition(content: bytes) -> str:
    """Return what identifies a notebook's text and code, or the whole of any other file."""
    try:
        cells = json.loads(content)["cells"]
        written = [[cell["cell_type"], "".join(cell["source"]).strip()] for cell in cells]
    except (ValueError, KeyError, TypeError):
        return checksum(content)
    # Running the last cell adds an empty one.
    return checksum(json.dumps([cell for cell in written if cell[1]]).encode())[:16]
