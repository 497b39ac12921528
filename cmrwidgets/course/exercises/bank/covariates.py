"""Questions on individual covariates."""

from cmrwidgets.course.exercises import Choice, Code, Guide, Number, Prediction, Step

PREDICTIONS = [
    Prediction(
        "The birds caught have a mean wing length of 0. Suppose that long-winged birds are easier "
        "to catch. What is the mean of the whole population?",
        options=["Below 0", "Exactly 0", "Above 0"],
        answer="Below 0",
        outcome="The missed birds are more often short-winged, so they pull the mean down.",
        solution="""
            model = cmr.Closed("M0", covariates=["length"])
            cmr.fit(cmr.datasets.load("prinia"), model, seed=1).draws["mean[length]"]
        """,
        claims=["(_ < 0).mean() > 0.9"],
    ),
]

GUIDES = [
    Guide(
        [
            Step(
                "Drag **Read at length** to −2, then to +2. How many times easier is a long-winged "
                "bird to catch?",
                ("value", -2),
                ("value", 2),
            ),
            Step("Look at **Who was missed**. On which side does orange make up more of each bar?"),
            Step(
                "Drag **Read at length** to the far right. What happens to the band round the "
                "curve, and how many birds is it resting on?",
                ("value", 3),
            ),
        ]
    ),
]

EXERCISES = [
    Number(
        "You catch 40 adult turtles and 10 juveniles. Over the whole survey, an adult's chance of "
        "being seen was p\\* = 0.8, and a juvenile's 0.2. What is the Horvitz-Thompson estimate "
        "of **N**?",
        solution="""
            caught = np.array([40, 10])
            p_star = np.array([0.8, 0.2])
            (caught / p_star).sum()
        """,
        explanation="50 adults and 50 juveniles. Juveniles are a fifth of the catch, but half of "
        "the population.",
        hints=["Each turtle stands for 1 / p\\* turtles.", "Do the two ages apart, then add."],
        within=0.5,
        mistakes={
            "caught.sum() / np.average(p_star, weights=caught)": "That uses the mean p\\* of the "
            "catch, which is mostly adults. Divide each age by its own.",
            "(caught * p_star).sum()": "Divide by p\\*. N cannot be less than the 50 you caught.",
        },
        unit="turtles",
    ),
    Number(
        "Back to the deer mice, which have a `weight`, `sex` and `age`. Fit **Mb** with all three "
        "as covariates, by Huggins' method. What is N, to one decimal place?",
        solution="""
            mice = cmr.datasets.load("deer_mice")
            model = cmr.Closed("Mb", covariates=["weight", "sex", "age"])
            cmr.fit(mice, model, method="conditional").summary().loc["N", "estimate"]
        """,
        explanation="The R package VGAM gets the same, 47.14. Males and young mice were easier to "
        "catch: here is some of the heterogeneity that lesson 7 found.",
        hints=[
            'Load `"deer_mice"`, and give `cmr.Closed` a list of three covariates.',
            'Huggins\' method is `method="conditional"`.',
        ],
        within=0.15,
        mistakes={
            "cmr.fit(mice, 'Mb', method='conditional').summary().loc['N', 'estimate']": "That is "
            "Mb with no covariates.",
        },
        claims=["round(_, 2) == 47.14"],
        unit="mice",
    ),
    Choice(
        "In that model, heavier mice are clearly easier to catch. Yet with `weight` as the *only* "
        "covariate, its slope is almost exactly zero. Why?",
        options={
            "The slope is a fluke of adding more parameters.": "Its interval is clear of zero. "
            "Look at the slope for age, and think what young mice weigh.",
            "Young mice are light and easy to catch, which hides the effect.": "Among mice of one "
            "age, the heavier are caught more. But the young are both lighter and bolder, so the "
            "two patterns cancel. A slope always depends on what else is in the model.",
            "Weight is in grams, and should have been standardised.": "Changing the units "
            "rescales a slope and its interval together. It cannot turn zero into an effect.",
        },
        answer="Young mice are light and easy to catch, which hides the effect.",
        hints=['Try `mice.covariates.groupby("age")["weight"].mean()`.'],
        solution="""
            mice = cmr.datasets.load("deer_mice")
            alone, together = (
                cmr.fit(mice, cmr.Closed("Mb", covariates=names), method="conditional").summary()
                for names in (["weight"], ["weight", "sex", "age"])
            )
            mice.covariates.groupby("age")["weight"].mean()
        """,
        claims=[
            "abs(alone.loc['beta[weight]', 'estimate']) < 0.01",
            "together.loc['beta[weight]', 'lower'] > 0",
            "together.loc['beta[age=young]', 'lower'] > 0",
            "together.loc['beta[sex=male]', 'lower'] > 0",
            "_['young'] < _['adult']",
        ],
    ),
    Number(
        "About half of the prinias that were caught had some fat. Fit the full model with `fat` "
        "as its only covariate. What **proportion of the population** had some?",
        solution="""
            prinias = cmr.datasets.load("prinia")
            table = cmr.fit(prinias, cmr.Closed("M0", covariates=["fat"]), seed=1).summary()
            table.loc["share[fat=1]", "estimate"]
        """,
        explanation="Only about a third. If the model is right, a study of body condition that "
        "took the catch at face value would be far too cheerful.",
        hints=["The full model is the default method.", "Look for the rows named `share`."],
        within=0.03,
        mistakes={
            "table.loc['share[fat=0]', 'estimate']": "That is the share of lean birds.",
            "prinias.covariates['fat'].mean()": "That is the share of the catch. Lean birds were "
            "missed more often.",
        },
        claims=["0.28 < _ < 0.38", "0.45 < prinias.covariates['fat'].mean() < 0.6"],
    ),
    Code(
        "Do Huggins' sum yourself. The next cell gives each prinia its weekly capture probability, "
        "`p`. Work out its chance of being seen in the 19 weeks, and from that how many birds it "
        "**stands for**.",
        solution="""
            prinias = cmr.datasets.load("prinia")
            length = prinias.covariates["length"]
            p = 1 / (1 + np.exp(3.088 - 0.312 * length))
            p_star = 1 - (1 - p) ** 19
            1 / p_star
        """,
        explanation="Try `stands_for.sum()`: it is Huggins' estimate, give or take our rounding. "
        "The shortest-winged bird stands for about three, and the longest for little more than "
        "itself.",
        hints=[
            "p\\* = 1 − (1 − p)ᵀ, as in lesson 1. In Python a power is `**`.",
            "A bird with a one-in-three chance stands for three.",
        ],
        mistakes={
            ("1 / p_star", "p_star"): "That is each bird's chance of being seen. Turn it over.",
            ("1 / p_star", "1 / p"): "That uses one week's chance. There were 19 weeks.",
            ("1 - (1 - p) ** 19", "(1 - p) ** 19"): "(1 − p)¹⁹ is the chance of being *missed*.",
        },
        claims=["abs(_.sum() - 273.6) < 1.5", "2.5 < _.max() < 3.5", "_.min() < 1.2"],
    ),
]
