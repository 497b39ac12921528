"""Questions on the Jolly-Seber model."""

from cmrwidgets.course.exercises import Choice, Code, Guide, Number, Prediction, Step

PREDICTIONS = [
    Prediction(
        "About 100 animals are present on each occasion. We ignore the births and deaths, and fit "
        "the closed model M0 to all 8 occasions. What will it say?",
        options=["About 50", "About 100", "Over 200"],
        answer="Over 200",
        outcome="It counts everyone who came and went, as though all had been there at once.",
        solution="""
            truth = {"N": 275, "occasions": 8, "phi": 0.75, "p": 0.5, "entry": 25 / 275}
            survey = cmr.simulate(cmr.JollySeber(), seed=1, **truth)
            cmr.fit(survey, "M0", method="mle").summary().loc["N", "estimate"]
        """,
        claims=["200 < _ < 275"],
    ),
]

GUIDES = [
    Guide(
        [
            Step("Compare the green estimate and the closed model's line with the red truth."),
            Step(
                "Lower **Recruits** to 0. The population dwindles. Which model follows it?",
                ("recruits", 0),
            ),
            Step(
                "Now raise **Survival** to 1, so that the population is closed. Do they agree?",
                ("phi", 1),
            ),
            Step(
                "Put **Survival** back to 0.75, raise **Recruits** to 50, and lower **Capture** to "
                "0.2. What happens to the band?",
                ("phi", 0.75),
                ("recruits", 50),
                ("p", 0.2),
            ),
        ],
        controls=["New sample"],
    ),
]

EXERCISES = [
    Number(
        "There were 200 animals last year, and survival is 0.6. This year you catch 45, with "
        "p = 0.25. How many recruits were there?",
        solution="""
            present, survivors = 45 / 0.25, 200 * 0.6
            present - survivors
        """,
        explanation="Recruits are what is left over, so they inherit the errors of N and of "
        "survival. They are the least precise thing that the model estimates.",
        hints=["How many are present this year?", "How many of last year's are still alive?"],
        within=0.5,
        unit="animals",
        mistakes={
            "present": "That is this year's N. Take away last year's survivors.",
            "present - 200": "That is the net change. Recruits also replace the dead.",
        },
    ),
    Choice(
        "A steady population is studied for 20 years instead of 7. What happens to the row `N` of "
        "a Jolly-Seber fit?",
        options={
            "It stays the same, but is more precise": "That is so of each year's size, such as "
            "`N[3]`. The plain `N` counts something else.",
            "It grows": "It is the superpopulation: every animal that was ever present. Each year "
            "adds its recruits.",
            "It shrinks, as more animals die": "The dead stay in it. They were present once.",
        },
        answer="It grows",
        hints=["Which animals does the plain `N` count?"],
    ),
    Number(
        "A fit with no `c_hat` gives an estimate a standard error of 40. What is it with "
        "`c_hat=2.25`?",
        solution="40 * 2.25**0.5",
        explanation="ĉ multiplies the variance, so the standard error grows by its square root. "
        "It is as though the sample were smaller by a factor of ĉ.",
        hints=["ĉ multiplies the variance."],
        within=0.5,
        mistakes={"40 * 2.25": "ĉ multiplies the variance, which is the square of the error."},
    ),
    Code(
        "Did the dippers increase from year 4 to 5? And from 6 to 7? From the draws of `birds`, "
        "find the posterior probability of each.",
        solution="""
            dippers = cmr.datasets.load("dippers", fallback="simulated")
            draws = cmr.fit(dippers, cmr.JollySeber(), M=500, seed=1).draws
            chances = {}
            for year in (4, 6):
                grew = draws[f"N[{year + 1}]"] > draws[f"N[{year}]"]
                chances[year] = grew.mean()
            chances
        """,
        explanation="The first rise is nearly certain, and in the last year a fall is more likely. "
        "Comparing draw by draw allows for the errors that two years share.",
        hints=['Compare `draws[f"N[{year + 1}]"]` with this year\'s.', "Take the mean of `grew`."],
        within=0.3,
        mistakes={(" > draws", " < draws"): "That is the chance that the population fell."},
        claims=["_[4] > 0.95", "0.05 < _[6] < 0.4"],
    ),
]
