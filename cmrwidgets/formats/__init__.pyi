from .histories.reading import read
from .previewing import preview
from .reporting import AmbiguityError, ReadingWarning
from .spatial.reading import read_spatial
from .tables.spelling import safe_csv
from .writing.surveys import to_files, write

__all__ = [
    "AmbiguityError",
    "ReadingWarning",
    "preview",
    "read",
    "read_spatial",
    "safe_csv",
    "to_files",
    "write",
]
