"""Questions on survey design, many sites and distance sampling."""

from typing import Any

from cmrwidgets.course.exercises import Choice, Code, Guide, Number, Prediction, Step
from cmrwidgets.studies.spatial_design import preview_design


def _judge_layout(traps: Any) -> str:
    try:
        design = preview_design(traps=traps, D=8, p0=0.05, sigma=20, occasions=30)
    except (TypeError, ValueError) as error:
        return f"Give a list of positions, such as `[(0, 0), (0, 40)]`. {error}"
    if len(traps) > 25:
        return f"That takes {len(traps)} boards, and you have 25."
    if design.movements < 10:
        return f"You expect only {design.movements:.1f} movements. Bring the boards closer."
    if round(design.relative_se, 2) > 0.19:
        scarce = "animals" if design.animals < design.recaptures else "recaptures"
        return (
            f"The SE is {design.relative_se:.0%}. With {design.animals:.0f} animals and "
            f"{design.recaptures:.0f} recaptures, you have too few {scarce}."
        )
    return ""


PREDICTIONS = [
    Prediction(
        "You set the boards in a 6 × 6 grid. Which spacing gives the most precise density?",
        options=["10 m", "40 m", "100 m"],
        answer="40 m",
        outcome="At 10 m you meet too few animals, and at 100 m hardly any reaches two boards.",
        solution="""
            def error(spacing):
                traps = [(spacing * i, spacing * j) for i in range(6) for j in range(6)]
                design = cmr.preview_design(traps=traps, D=8, p0=0.05, sigma=20, occasions=20)
                return design.relative_se
        """,
        claims=["min((10, 40, 100), key=error) == 40"],
    ),
    Prediction(
        "In some meadows you will find nothing. What should their estimate be?",
        options=["Zero", "More than zero", "There can be no estimate"],
        answer="More than zero",
        outcome="The other meadows show how easily animals are missed, and that applies here too.",
        solution="""
            model = cmr.MultiSite(covariates=["shrubs"])
            meadows = cmr.simulate(
                model, sites=30, occasions=3, p=0.3, intercept=1, beta={"shrubs": 0.6}, seed=1
            )
            cmr.fit(meadows, model, method="mle").site_abundance()
        """,
        claims=["min(meadows.counts) == 0", "_['estimate'].min() > 0.1"],
    ),
    Prediction(
        "You record tortoises up to 40 m away on each side of the line. With σ = 9 m, what share "
        "of those in the strip will you see?",
        options=["About a quarter", "About a half", "About three quarters"],
        answer="About a quarter",
        outcome="Beyond 20 m you see almost none, and that is half of the strip.",
        solution="np.exp(-(np.linspace(0, 40, 401) ** 2) / (2 * 9**2))",
        claims=["0.25 < _.mean() < 0.3", "_[200:].mean() < 0.02"],
    ),
]

GUIDES = [
    Guide(
        [
            Step(
                "Drag **Trap spacing** slowly from 10 to 100. Watch **Animals**, **Recaptures** "
                "and **Movements**. Where is **SE of D** smallest?",
                ("spacing", 100),
            ),
            Step(
                "At 100 m, press **Simulate and fit** a few times. It will often refuse: read why. "
                "Then do the same at 40 m.",
                "Simulate and fit",
                ("spacing", 40),
                "Simulate and fit",
            ),
            Step(
                "Stay at 40 m, and halve **Occasions**. What does that saving cost you?",
                ("occasions", 10),
            ),
            Step(
                "Go back to 20 occasions. Try the ring or the clusters under **Layout**, or drag "
                "traps about. Can you beat the grid?",
                ("occasions", 20),
                "Layout",
            ),
        ]
    ),
]

EXERCISES = [
    Choice(
        "You will set a 6 × 6 grid of cameras for a wild cat with σ of about 1,000 m. You guess "
        "D = 0.003 per hectare and p0 = 0.05, and have 20 occasions. Which spacing is best?",
        options={
            "40 m": "That suited toads. This whole grid would fit in a corner of one cat's "
            "range, so you would photograph the same few cats again and again.",
            "500 m": "You would get plenty of recaptures, but of only a dozen cats or so. Spread "
            "the cameras further.",
            "1,800 m": "Spacing scales with σ. At 1.8σ you meet many cats, and still record "
            "enough of them at more than one camera.",
            "5,000 m": "At 5σ hardly any cat reaches two cameras, so σ cannot be estimated.",
        },
        answer="1,800 m",
        hints=["Express each spacing as a multiple of σ.", "Try each in `cmr.preview_design`."],
        solution="""
            def preview(spacing):
                traps = [(spacing * i, spacing * j) for i in range(6) for j in range(6)]
                return cmr.preview_design(traps=traps, D=0.003, p0=0.05, sigma=1000, occasions=20)

            {spacing: preview(spacing) for spacing in (40, 500, 1800, 5000)}
        """,
        claims=[
            "min(_, key=lambda spacing: _[spacing].relative_se) == 1800",
            "10 < _[500].animals < 14",
            "_[5000].movements < 1",
        ],
    ),
    Number(
        "Your toads may be harder to find than you hoped. Keep the 6 × 6 grid at 40 m, with "
        "D = 8 and σ = 20, but halve p0 to **0.025**. By the rule of thumb, how many occasions "
        "do you need to bring the SE of D down to 20%?",
        solution="""
            traps = [(40 * i, 40 * j) for i in range(6) for j in range(6)]

            def error(occasions, p0=0.025):
                design = cmr.preview_design(traps=traps, D=8, p0=p0, sigma=20, occasions=occasions)
                return design.relative_se

            next(occasions for occasions in range(10, 60) if error(occasions) <= 0.2)
        """,
        explanation="Half the capture probability needs about twice the visits. If the population "
        "will not stay closed for that long, set more boards or make each one more attractive.",
        hints=[
            "Call `cmr.preview_design(traps=grid(40), D=8, p0=0.025, sigma=20, occasions=20)`.",
            "Raise `occasions` until the error comes down to 20%.",
        ],
        within=1,
        unit="occasions",
        mistakes={
            "next(k for k in range(10, 60) if error(k, 0.05) <= 0.2)": "That is enough for "
            "p0 = 0.05. Halve it."
        },
        claims=["error(_ // 2 + 1, 0.05) <= 0.2 < error(_ // 2 - 1, 0.05)"],
    ),
    Choice(
        "A colleague types up the meadow survey, and leaves out the meadows where nothing was "
        "caught, as they have no capture histories. What happens to the estimated number of "
        "animals in a typical meadow?",
        options={
            "It is too high": "The zeros were data, and they were the lowest counts. Without "
            "them the average meadow looks richer than it is, so the intercept rises.",
            "It is too low": "The total may fall a little, but it is shared among fewer meadows. "
            "Which meadows were dropped: the rich ones or the poor ones?",
            "Nothing, since those meadows held no information": "Finding nothing in three visits "
            "is good evidence that a meadow holds few animals.",
        },
        answer="It is too high",
        hints=["What happens to a class's average mark if the lowest marks are lost?"],
        solution="""
            model = cmr.MultiSite(covariates=["shrubs"])
            meadows = cmr.simulate(
                model, sites=30, occasions=3, p=0.3, intercept=1, beta={"shrubs": 0.6}, seed=1
            )
            occupied = meadows.sites[meadows.counts > 0].reset_index()
            typed = cmr.SiteHistories(meadows.matrix, meadows.site, occupied)
            whole = cmr.fit(meadows, model, method="mle").summary()["estimate"]
            partial = cmr.fit(typed, model, method="mle").summary()["estimate"]
            np.exp([whole["intercept"], partial["intercept"]])  # animals at a shrub score of 0
        """,
        claims=["_[1] > 1.1 * _[0]"],
    ),
    Number(
        "You walk 50 km of transects and see 66 tortoises. The effective half-width is 11 m. What "
        "is the density, in tortoises per hectare? (A hectare is 10,000 m².)",
        solution="""
            hectares = 2 * 11 * 50_000 / 10_000
            66 / hectares
        """,
        explanation="In effect you searched a strip 22 m wide and 50 km long, or 110 ha, and "
        "missed nothing in it. No tortoise had to be marked or seen twice.",
        hints=["D = n / (2μL), with every length in metres.", "Then turn m² into hectares."],
        unit="per ha",
        mistakes={
            "2 * 66 / hectares": "You looked on both sides of the line, so the strip is 22 m wide.",
            "hectares": "That is the effective area in hectares. Divide the count by it.",
        },
    ),
    Choice(
        "During your walk, one tortoise in five is down a burrow and cannot be seen, even from "
        "right on the line. What does that do to the distance-sampling estimate of density?",
        options={
            "Nothing: the curve allows for missed animals": "The curve allows only for missing "
            "*more* animals far away than near. Burrows hide the same share at every distance.",
            "It is about 20% too low, with no sign of trouble": "Every bar of the histogram "
            "shrinks by a fifth, so the curve keeps its shape and fits as well as ever. You have "
            "estimated the density above ground. To correct it you need other data, such as the "
            "share of radio-tagged tortoises that are out.",
            "It is about 20% too high": "The count falls, and the effective half-width stays the "
            "same. Which way does n / (2μL) go?",
        },
        answer="It is about 20% too low, with no sign of trouble",
        hints=["Do the burrows change the count, the shape of the histogram, or both?"],
    ),
    Code(
        "You have only **25 boards**, but time for **30 visits**. The guesses are still "
        "D = 8, p0 = 0.05 and σ = 20 m. Lay the boards out so that the SE of D is **19% or less**, "
        "with at least 10 movements. Give a list of (x, y) in metres.",
        solution="[(45 * i, 45 * j) for i in range(5) for j in range(5)]",
        explanation="That design will do. More visits have made up for fewer boards, as long as "
        "the population stays closed for all 30.",
        hints=[
            "Start from the lesson's `grid`, with `range(5)`.",
            "The feedback says whether animals or recaptures are scarcer. Spread the boards for "
            "more animals.",
        ],
        judge=_judge_layout,
        mistakes={("45", "10"): "too few animals", ("45", "100"): "movements"},
    ),
]
