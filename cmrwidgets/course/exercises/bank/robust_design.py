"""Questions on the robust design, and the meadow voles."""

from cmrwidgets.course.exercises import Choice, Code, Guide, Number, Prediction, Step

PREDICTIONS = [
    Prediction(
        "In each period 40% of the living animals are now away. With one visit a period, how will "
        "the Jolly-Seber estimate compare with the number that are really present?",
        options=["Too low", "About right", "Too high"],
        answer="Too high",
        outcome="It takes the animals that were away for animals that were there and missed.",
        solution="""
            model = cmr.RobustDesign(primary=[1] * 8, emigration="random")
            survey = cmr.simulate(model, N=275, phi=0.75, p=0.5, entry=25 / 275, leave=0.4, seed=1)
            fit = cmr.fit(survey, cmr.JollySeber(), method="mle")
            fit.summary().loc["N[4]", "estimate"] / survey.truth["N[4]"]
        """,
        claims=["_ > 1.3"],
    ),
]

GUIDES = [
    Guide(
        [
            Step(
                "Raise **Away** to 0.4. Grey squares are absences. Compare the green estimate with "
                "the red number present, and read the estimate of p.",
                ("leave", 0.4),
            ),
            Step("Switch to **What we saw**. Can you tell away from missed?", ("truth", False)),
            Step(
                "Raise **Visits** to 3. The model is now a robust design. Where is the green line?",
                ("visits", 3),
            ),
            Step(
                "Show **Survival**. The series `leave` is the chance of being away, and red ticks "
                "are the truth.",
                ("view", "rates"),
            ),
        ],
        controls=["New sample", ("view", ["sizes", "rates"])],
    ),
]

EXERCISES = [
    Number(
        "The chance of capture is 0.3 a night, and a primary period has 4 nights. What is p*, the "
        "chance that an animal that is present is caught in that period?",
        solution="1 - (1 - 0.3) ** 4",
        explanation="A few poor nights add up to a good period. That sharpens survival too.",
        hints=["What is the chance of being missed on all 4 nights?"],
        within=0.006,
        mistakes={
            "(1 - 0.3) ** 4": "That is the chance of being missed every night.",
            "4 * 0.3": "Adding counts some animals several times, and gives more than 1.",
        },
    ),
    Number(
        "The nights within periods give p* = 0.8. But of the animals known to be alive in a "
        "period, because they were caught before and after it, only 60% were caught in it. What "
        "is the chance of being away?",
        solution="1 - 0.6 / 0.8",
        explanation="Three quarters were present, and 80% of those were caught. If p* were "
        "overestimated, as heterogeneity makes it, this chance would be too.",
        hints=["0.6 = (1 − γ) × 0.8."],
        within=0.005,
        mistakes={
            "0.6 / 0.8": "That is the chance of being present.",
            "0.8 - 0.6": "The two chances multiply, so divide them.",
            "1 - 0.6": "Some of those were present and missed.",
        },
    ),
    Choice(
        "You can afford 20 nights of trapping in a year, and want the size of a mouse population "
        "in each of four seasons. Which plan is best?",
        options={
            "20 nights in a row": "That gives one season's N very well, and nothing of the rest.",
            "One night every 18 days": "That suits Jolly-Seber, but then p rests on marked mice "
            "that survive the gaps, and the first and last sizes need a constant p.",
            "5 nights in a row, four times": "Each season is a closed survey with its own N, and "
            "the marks link the seasons to give survival and recruits.",
        },
        answer="5 nights in a row, four times",
        hints=["Which plan measures p within each season?"],
    ),
    Code(
        "Are the voles trap-happy? In the formula for p, `c` means that the animal has been caught "
        "before in the same period. Add it to the model with no emigration, and fit by likelihood.",
        solution="""
            voles = cmr.datasets.load("meadow_voles", fallback="simulated")
            response = cmr.RobustDesign(phi="~ time", p="~ session + c", entry="~ time")
            cmr.fit(voles, response, method="mle")
        """,
        explanation="`beta_p[c]` is above 0, so a vole that has been caught is more likely to be "
        "caught again. That may be the bait, or heterogeneity: the bold are caught first.",
        hints=["Join the terms of a formula with `+`."],
        mistakes={("session + c", "c"): "Keep `session` too, so that the months may differ."},
        claims=["_.summary().lower['beta_p[c]'] > 0"],
    ),
]
