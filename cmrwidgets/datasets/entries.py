"""What is known about each data set: its contents, its source and its credit."""

from collections.abc import Mapping
from dataclasses import dataclass, field

_GITHUB = "https://raw.githubusercontent.com"
_BPA = (
    f"{_GITHUB}/skishimaru/BayesianPopulationAnalysis_Learning/"
    "65f8b139cf4425a5a4586d2a029f2e03121b14c5"
)
_SECR = f"{_GITHUB}/cran/secr/c7fd489b1c073ac7763f380e044e5ba4eeb30b18/data"
_OSCR = f"{_GITHUB}/jaroyle/oSCR/5dabdda688bc01c6ad82a5192fa7b4d60d46c115/data"
_RMARK = f"{_GITHUB}/jlaake/RMark/63fb155cec97fe6eaaf9bcd15ba5af07895c84ae/RMark/inst/extdata"
_RMARK_CRAN = f"{_GITHUB}/cran/RMark/7424ab4ec5872e6761079e36a4ba604f6acab0f9/inst/extdata"
_RCAPTURE = f"{_GITHUB}/cran/Rcapture/09223d1f69e3e701cb0ebb81e947235c4cf75385/data"
_FSA = f"{_GITHUB}/fishR-Core-Team/FSA/c316cdce34873865c36f96f0e2cabf4bc889fcf1/data-raw"


@dataclass(frozen=True)
class Source:
    """A file at a pinned address."""

    folder: str
    file: str
    sha256: str

    @property
    def url(self) -> str:
        """The file's address."""
        return f"{self.folder}/{self.file}"


@dataclass(frozen=True)
class Entry:
    """A row of the catalogue. The first value of each option is its default."""

    kind: str
    title: str
    description: str
    credit: str
    licence: str
    source: Source | None = None
    options: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)


# The flood of 1983 fell in the second and third intervals. A row describes the interval after it.
DIPPER_YEARS = {"year": list(range(1981, 1988)), "flood": [0, 1, 1, 0, 0, 0, 0]}

ENTRIES = {
    "deer_mice": Entry(
        "shipped",
        "deer mice",
        "38 deer mice on 6 occasions, with weight, sex and age",
        "V. Reid; Otis et al. 1978; from the R package VGAM",
        "GPL-3",
        units={"weight": "g"},
    ),
    "prinia": Entry(
        "shipped",
        "prinias",
        "151 yellow-bellied prinias in 19 weeks, with wing length and fat",
        "Paul Yip; Hwang & Huggins 2007; from the R package VGAM",
        "GPL-3",
        units={"length": "standardised"},
    ),
    "geckos": Entry(
        "shipped",
        "geckos",
        "Capture frequencies of geckos in 5 periods, with reference population sizes",
        "Grimm, Gruber & Henle 2014, Tables 2 and 4",
        "CC BY",
        options={
            "period": ("1985-11", "1986-01", "1986-03", "1986-11", "1987-01"),
            "reference": ("partly independent", "fully independent"),
        },
    ),
    "horned_lizard_frequencies": Entry(
        "shipped",
        "horned lizards",
        "Capture frequencies of 68 flat-tailed horned lizards on 14 occasions",
        "Kevin V. Young; Royle & Young 2008",
        "published figures",
    ),
    "slow_worm_frequencies": Entry(
        "shipped",
        "slow worms",
        "Capture frequencies of 44 slow worms on 59 days",
        "A. Meier 2012; as printed by Sutherland & Royle",
        "published figures",
    ),
    "birds": Entry(
        "downloaded",
        "birds",
        "31 bird species in 5 counts at one point, with body mass, and 115 species not seen",
        "Jiri Reif and colleagues; Kéry & Schaub 2012, section 6.3",
        "none stated",
        Source(
            _BPA, "p610.txt", "01eef3490edb0b975abac6f7455cde68b284679c53b4ad79140e379faff7d238"
        ),
    ),
    "pen_shells": Entry(
        "downloaded",
        "pen shells",
        "143 pen shells found by 2 dive teams, with shell width",
        "Iris Hendriks and colleagues; Kéry & Schaub 2012, section 6.4.2",
        "none stated",
        Source(
            _BPA, "pinna.txt", "bb5acb613aecdc8f4c5e187ae8b512dedac2d672a889d2b1856a9c8611946056"
        ),
        units={"width": "cm"},
    ),
    "cottontails": Entry(
        "downloaded",
        "cottontails",
        "76 cottontail rabbits on 18 occasions, from a population known to be 135",
        "Edwards & Eberhardt 1967; from the R package RMark",
        "GPL >= 2",
        Source(
            _RMARK,
            "edwardsandeberhardt.inp",
            "e0e06fe5a224c8accdee6414a8e932104c8b575a4a7b56aec369fa49510b2312",
        ),
    ),
    "horned_lizards": Entry(
        "downloaded",
        "horned lizards",
        "Locations of 68 flat-tailed horned lizards in 14 searches of a 9 ha plot",
        "Kevin V. Young; Royle & Young 2008; from the R package secr",
        "GPL >= 2",
        Source(
            _SECR,
            "hornedlizard.RData",
            "c254944922047ad08d00a387cd153c3ebf4b193e5987704e88f6a88d51652814",
        ),
    ),
    "slow_worms": Entry(
        "downloaded",
        "slow worms",
        "44 slow worms under 23 cover objects on 59 days",
        "A. Meier 2012 and B. Schmidt; from the R package oSCR",
        "none stated",
        Source(
            _OSCR,
            "slowworm.RData",
            "88a62a43054bcaf424321d16a50f4af7b28d6ee13e4b177cb8a6d9872959c4fc",
        ),
    ),
    "skinks": Entry(
        "downloaded",
        "skinks",
        "Two species of skink in 462 traps on 3 occasions, in 2 months, with body length",
        "M. G. Efford, B. W. Thomas and N. J. Spencer; from the R package secr",
        "GPL >= 2",
        Source(
            _SECR, "skink.RData", "5ae60e0270a7f71ec893a0e997dd7d99ce51d37ae9f5a80d7f3afc0790ac6f2a"
        ),
        options={
            "species": ("infrapunctatum", "lineoocellatum"),
            "period": ("October", "November"),
        },
        units={"length": "mm"},
    ),
    "dippers": Entry(
        "downloaded",
        "dippers",
        "294 European dippers in 7 years, with sex, and the years of a flood",
        "G. Marzolin 1988; Lebreton et al. 1992; from the R package RMark",
        "GPL >= 2",
        Source(
            _RMARK_CRAN,
            "dipper.inp",
            "3de419ffd3a0e1198ab32179a549c49a875abee7ff35a507fe609bdfc5d7a927",
        ),
    ),
    "meadow_voles": Entry(
        "downloaded",
        "meadow voles",
        "171 meadow voles in 6 months of 5 nights each: a robust design",
        "J. D. Nichols, K. H. Pollock and J. E. Hines 1984; from the R package Rcapture",
        "GPL-2",
        Source(
            _RCAPTURE,
            "mvole.rda",
            "b0780c77989a564f5a09f53f89a5b544fab4b7bb21547341460ecc274f814ca8",
        ),
    ),
    "cutthroat": Entry(
        "downloaded",
        "cutthroat trout",
        "1,684 cutthroat trout in Auke Lake, Alaska, in 9 years",
        "R. D. Harding, C. L. Hoover and R. P. Marshall 2010; from the R package FSA",
        "GPL >= 2",
        Source(
            _FSA,
            "CutthroatAL.csv",
            "eedcbf21abb7c428150283f8371e4292589eabe66530b386a29fcbb4e75f6c9b",
        ),
    ),
    "balearic_lizards": Entry(
        "simulated",
        "Balearic lizards",
        "130 Balearic lizards on 3 days, in each of 2 seasons, with sex and body length",
        "Tenan et al. 2013",
        "MIT",
        options={"period": ("June", "October")},
        units={"length": "cm"},
    ),
}
