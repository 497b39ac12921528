"""The words that biologists put at the top of columns and in cells."""

import re
import unicodedata
from functools import lru_cache

MISSING = frozenset(
    [
        "",
        ".",
        "-",
        "--",
        "–",
        "—",
        "?",
        "na",
        "n/a",
        "n.a.",
        "nan",
        "<na>",
        "null",
        "#n/a",
        "#div/0!",
        "#value!",
        "#ref!",
        "#name?",
        "#num!",
        "#null!",
    ]
)
CAUGHT = frozenset(["x", "y", "yes", "true", "t", "✓", "✔", "+", "oui", "ja", "si", "sí"])
NOT_CAUGHT = frozenset(["n", "no", "false", "f", "non", "nein"])

_ANIMALS = (
    "animal|individual|indiv|ind|tag|pittag|pit|eartag|band|ring|mark|bird|fish|mouse|toeclip|"
    "chip|microchip|transponder|specimen|genotype|individu|individuo|individuum|tier|bague|"
    "turtle|tortoise|frog|toad|newt|salamander|snake|lizard|bat|vole|bear|whale|dolphin|shark"
)
_NUMBERED = "(?:id|no|nr|num|number|code|name)?"
# For each role, patterns for a column's key, the most telling first.
_ROLES = {
    "id": (
        f"(?:animal|individual|indiv|ind){_NUMBERED}|name0value|identification(?:no|number|code)",
        f"id(?:{_ANIMALS})?|(?:unique)?(?:{_ANIMALS}){_NUMBERED}|uniqueid|id(?:no|number|code)",
        f"(?:left|right|l|r|first|second)?(?:ear|pit|floy|flipper)?(?:tag|band|ring|pit){_NUMBERED}"
        "(?:left|right|l|r|[12])?",
        "identity|identifier|name|code|(?!trap|site|plot|grid|record|row|sess|occ|surv|det|"
        "stat|cam|net|photo|image|obs|event|capt|samp|visit|loc|pond|glob|object|group|night|"
        "deploy|media|taxon|spec|domain|enc|project|[ug]*uid)"
        ".{2,}(?<!gr)(?<!hybr)(?<!val)(?<!grav)(?<!lip)(?<!hum)id",
    ),
    "history": ("ch|eh|(?:cap|capt|capture|enc|encounter|detection)?hist(?:ory|ories)?",),
    "frequency": ("freq|frequency|frequencies", "n|count|counts|number|animals|nanimals"),
    "occasion": (
        f"(?:sampling|sample|trapping|trap|capture|survey)?(?:occasion|occ|ocasion){_NUMBERED}|so",
        f"(?:sampling|trapping|trap|capture)?(?:survey|visit|night|day|round|pass){_NUMBERED}",
    ),
    "period": (
        "(?:sampling|capture|trapping)?"
        f"(?:sample|sampling|event|period|week|trip|check|census|bout|campaign){_NUMBERED}",
    ),
    "date": (
        "date|datum|fecha|data|datetime|timestamp|datetimeoriginal|eventstart|"
        "(?:capture|cap|collect|collection|survey|sample|sampling|trap|obs|event)date",
        "(?!.*(?:birth|hatch|update|identified|publication))(?:.*date|date.*|.*datetime)",
    ),
    "time": ("(?:capture|cap|photo|obs|event|check)?(?:time|hour|heure|hora|uhrzeit)(?:ofday)?",),
    "session": (f"(?:trapping|trap|primary)?(?:session|sess){_NUMBERED}|primary(?:period)?",),
    "year": ("year|yr|season",),
    "month": ("month",),
    "caught": ("caught|captured|capture|detected|detect|detection|seen|present|presence|observed",),
    "count": ("count|counts|n|detections|captures|y",),
    "trap": (
        f"(?:trap|detector|det){_NUMBERED}|trapcoordinate",
        "(?:camera|cam|trap)?"
        f"(?:camera|cam|station|net|snag|hairsnare|snare|stake|deployment){_NUMBERED}",
        f"(?:camera|trap)?(?:location|loc|site|point){_NUMBERED}",
    ),
    "plot": (f"(?:plot|grid){_NUMBERED}", f"(?:study)?(?:site|pond|lake|area){_NUMBERED}"),
    "usage": (
        "effort|usage|used|set|trapset|active|open|operational|working|deployed",
        "(?:trap|camera|station)?(?:status|state)",
    ),
    "x": (
        "x|xcoord(?:inate)?|coordx|(?:utm)?(?:e|east|easting)|utmx|xutm",
        "(?:decimal|gps)?(?:lon|long|lng|longitude)(?:dd|wgs84)?",
    ),
    "y": (
        "y|ycoord(?:inate)?|coordy|(?:utm)?(?:north|northing)|utmn|utmy|yutm",
        "(?:decimal|gps)?(?:lat|latitude)(?:dd|wgs84)?",
    ),
    "lost": ("lost|died|dead|removed|mortality|mort|death|killed",),
    "released": ("released|alive",),
    "fate": (
        "(?:capture|animal|release)?(?:fate|disposition|outcome)",
        "(?:capture|animal|release|life)?(?:status|condition)",
    ),
    "species": (
        "(?:species|spec|spp?|taxon|especie|espece)(?:id|code|name)?|"
        "(?:scientific|common|latin|sci)name|specificepithet",
    ),
    "times": ("captures|times|timescaught|timescaptured|ncaptures|numberofcaptures",),
    "sex": ("(?:animal|field|genetic|final)?(?:sex|gender|sexe|sexo|geschlecht)(?:code|mf)?",),
    "trait": (
        "(?:is)?(?:sex|gender|male|female|adult|juvenile|juv|age|ageclass|stage|group|treatment|"
        "treated|weight|mass|length|size|site|habitat|infected|breeding|pregnant|recapture|recap|"
        "svl|width|height|observer|notes?|comments?|remarks?)(?:mm|cm|g|kg)?",
    ),
}
# What R makes of a leading # or byte-order mark, and Wildbook's names for its tables.
_PREFIX = re.compile(r"^(?:X\.+|ï\.\.|(?:Encounter|MarkedIndividual)\.(?!(?i:id)$))(?=[^\W\d])")
_NOT_HEADINGS = ("usage", "released", "time")  # their words are common in cells too
MONTHS = [
    "january janvier januar enero jänner",
    "february février februar febrero",
    "march mars märz marzo mrz",
    "april avril abril",
    "may mai mayo",
    "june juin juni junio",
    "july juillet juli julio",
    "august août agosto",
    "september septembre septiembre",
    "october octobre oktober octubre",
    "november novembre noviembre",
    "december décembre dezember diciembre",
]
_SEQUENCES = (
    "first second third fourth fifth sixth seventh eighth ninth tenth",
    "one two three four five six seven eight nine ten",
    "i ii iii iv v vi vii viii ix x xi xii",
    "monday tuesday wednesday thursday friday saturday sunday",
    "mon tue wed thu fri sat sun",
    "spring summer autumn fall winter",
    "morning noon afternoon evening",
    "marked recaptured",
    "capture recapture",
)
_ORDERS = (
    "am pm",
    "dawn day dusk night",
    "early mid middle late",
    "before pre during after post",
    "mark marked marking capture captured initial recap recapture recaptured resight",
)


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """Reduce a column's name to its letters and digits: "Tag No. (left)" gives "tagno"."""
    name = re.sub(r"(?<=\S)\s?[(\[][^)\]]{0,30}[)\]]", "", name[:200])
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def words(name: str) -> list[str]:
    """Split a column's name at its marks and capitals: "captureDay.no" gives three words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])
    return [word for word in map(key, re.split(r"[\W_]+", spaced)) if word]


@lru_cache(maxsize=65536)
def rank(name: str, role: str) -> int | None:
    """Say how strongly a name suggests a role: 0 is strongest, and None is not at all."""
    bare = name if role in ("x", "y") else _PREFIX.sub("", name)
    found = (k for k, pattern in enumerate(_ROLES[role]) if re.fullmatch(pattern, key(bare)))
    return next(found, None)


def is_known(name: str) -> bool:
    """Say whether a cell is one of the usual column names."""
    return any(rank(name, role) == 0 for role in _ROLES if role not in _NOT_HEADINGS) or any(
        rank(name, role) in (0, 1) for role in ("id", "occasion", "trap", "x", "y")
    )


@lru_cache(maxsize=1024)
def month_number(word: str) -> int | None:
    """Return the month, from 1, that a word names or abbreviates."""
    word = word.casefold()
    found = [
        number
        for number, names in enumerate(MONTHS, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


def sequences_of(word: str) -> list[int]:
    """Return the numbers of the familiar sequences, such as weekdays, that a word is in."""
    return [k for k, words in enumerate(_SEQUENCES) if word in words.split()]


def place_in_sequence(labels: list[str]) -> dict[str, int]:
    """Return each word's place in a familiar sequence that holds them all, or else nothing."""
    for sequence in map(str.split, _SEQUENCES + _ORDERS):
        if set(labels) <= set(sequence):
            return {label: sequence.index(label) for label in labels}
    return {}
