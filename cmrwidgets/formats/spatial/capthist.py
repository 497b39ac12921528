"""``capthist`` objects of the R package secr."""

from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.errors import DataError
from cmrwidgets.formats.limits import check_size
from cmrwidgets.formats.reporting import Notes, ask, listed, shown
from cmrwidgets.formats.spatial.sessions import POLYGONS, Session, Traps
from cmrwidgets.formats.tables.rfiles import RValue, load_objects


def capthist_objects(content: bytes) -> dict[str, RValue]:
    """Return the capthist objects in an R file, by name."""
    return {n: o for n, o in load_objects(content).items() if "capthist" in o["class"].items()}


def read_capthist(
    objects: dict[str, RValue], name: str | None, notes: Notes
) -> tuple[list[Session], str]:
    """Return the sessions of one capthist object, and its kind of detector."""
    if name is None and len(objects) == 1:
        name = next(iter(objects))
    if name is None or name not in objects:
        raise ask(f"The file holds the capthist objects {listed(objects)}.", "object", objects)
    notes.append(f"A secr capthist object{', ' + shown(name) if name else ''}.")
    whole = objects[name]
    try:
        parts = whole.value if isinstance(whole.value, list) else [whole]
        labels = whole["names"].items() or whole["session"].items() or range(1, len(parts) + 1)
        detectors = {kind for part in parts for kind in part["traps"]["detector"].items()}
        if len(detectors) != 1:
            raise DataError(
                f"The object has {'several kinds of' if detectors else 'no'} detector. Keep one "
                "kind; export non-spatial data from R with secr's unRMarkInput or write.csv."
            )
        detector = detectors.pop()
        pairs = zip(labels, parts, strict=True)
        return [_session(str(label), part, detector, notes) for label, part in pairs], detector
    except DataError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError):
        raise DataError(
            "The capthist object is not laid out as secr makes them. Check it in R with verify()."
        ) from None


def _session(name: str, part: RValue, detector: str, notes: Notes) -> Session:
    traps = _traps(part["traps"], detector)
    cells = part.array()
    if np.isnan(cells).any():
        raise DataError("The capthist object holds NA. Mark idle traps with secr's usage().")
    if cells.ndim == 2:  # before secr 3, a cell held the number of the trap
        occasion, animal = np.nonzero(cells.T)
        values = np.sign(cells[animal, occasion])
        trap = np.abs(cells[animal, occasion]).astype(int) - 1
    else:
        trap, occasion, animal = np.nonzero(cells.T)
        values = cells[animal, occasion, trap]
    dimensions = part["dimnames"].items()
    labels = (dimensions[0].items() if dimensions else []) or range(1, len(cells) + 1)
    ids = np.array(list(map(str, labels)), dtype=object)
    captures = pd.DataFrame({"individual": ids[animal], "occasion": occasion + 1})
    captures = captures.assign(count=np.abs(values), removed=values < 0)
    if detector in POLYGONS:
        # secr stores locations by polygon, then occasion, then animal, as np.nonzero gives them.
        check_size(captures["count"].sum(), "rows")
        rows = np.repeat(np.arange(len(animal)), captures["count"].astype(int))
        places: Any = part["detectedXY"].frame()
        captures = captures.iloc[rows].assign(x=places["x"].to_numpy(), y=places["y"].to_numpy())
        animal = animal[rows]
    else:
        captures["trap"] = traps.table["trap"].to_numpy()[trap]
    if never := sorted(set(ids) - set(ids[animal])):
        notes.check(f"Left out {listed(never)} of session {name}: never caught.")
    if any(part[sightings].value is not None for sightings in ("Tu", "Tm", "Tn")):
        notes.check(f"Left out the sightings of unmarked animals in session {name}.")
    covariates = part["covariates"].frame()
    covariates = covariates.set_axis(ids) if covariates.size else pd.DataFrame(index=ids)
    captures = captures.iloc[np.argsort(animal, kind="stable")]
    return Session(name, captures, covariates, traps, cells.shape[1])


def _traps(traps: RValue, detector: str) -> Traps:
    table = traps.frame()[["x", "y"]]
    if detector in POLYGONS:
        table.insert(0, "trap", traps["polyID"].items() or "1")
        covariates = pd.DataFrame()
    else:
        table.insert(0, "trap", traps.row_names(len(table)))
        covariates = traps["covariates"].frame()
    usage = None if traps["usage"].value is None else traps["usage"].array()
    return Traps(table, covariates, usage)
