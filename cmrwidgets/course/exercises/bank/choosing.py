"""Questions on combining effects, choosing between models and checking them."""

from cmrwidgets.course.exercises import Choice, Code, Guide, Number, Prediction, Step

PREDICTIONS = [
    Prediction(
        "M0 gave 38 mice. Which effect, added by itself, will raise that the most?",
        options=["Time", "Behaviour", "Heterogeneity"],
        answer="Heterogeneity",
        outcome="Time changed nothing, and behaviour added a few mice. Shy animals are the ones "
        "that a survey hides best.",
        solution="""
            mice = cmr.datasets.load("deer_mice")
            t, b, h = (np.median(cmr.fit(mice, m, seed=1).draws["N"]) for m in ("Mt", "Mb", "Mh"))
        """,
        claims=["38 == t < b < h"],
    ),
]

GUIDES = [
    Guide(
        [
            Step(
                "Tick **Time**, and then untick it. Every model that you visit adds a row to the "
                "chart.",
                ("Time (t)", True),
                ("Time (t)", False),
            ),
            Step(
                "Do the same with **Behaviour**. Then tick **Heterogeneity**. Which of the three "
                "raised N the most?",
                ("Behaviour (b)", True),
                ("Behaviour (b)", False),
                ("Heterogeneity (h)", True),
            ),
            Step(
                "Add **Behaviour** and then **Time**, to make Mtbh. The formula grows by a term "
                "for each. Does N?",
                ("Behaviour (b)", True),
                ("Time (t)", True),
            ),
            Step("Look down the chart. Which end of the interval do the models agree on?"),
        ]
    ),
]

EXERCISES = [
    Number(
        "Three models give N = 40, 50 and 80. Their probabilities are 0.1, 0.6 and 0.3. What is "
        "the **model-averaged** estimate?",
        solution="""
            estimates = np.array([40, 50, 80])
            probabilities = np.array([0.1, 0.6, 0.3])
            (estimates * probabilities).sum()
        """,
        explanation="The runner-up pulls the answer well above the winner's 50. Reporting the "
        "winner alone would hide a 30% chance of a much larger population.",
        hints=["Multiply each estimate by its model's probability, and add."],
        within=0.4,
        mistakes={
            "estimates.mean()": "That gives the three models equal weight.",
            "estimates[probabilities.argmax()]": "That is the best model alone.",
        },
    ),
    Choice(
        """
        These 200 animals are trap-shy, and all six nights are **exactly alike**:

        `survey = cmr.simulate("Mb", N=200, occasions=6, p=0.4, c=0.1, seed=1)`

        Compare only M0, Mt and Mh, with `method="mle"`. What happens?
        """,
        options={
            "M0 wins, since there is no effect of time or heterogeneity.": "There is none, but "
            "another effect can pass for one of them. Run the comparison.",
            "Mt wins, and reports that the nights got worse.": "Catches fall as more animals turn "
            "shy, and Mt can only blame the nights. It wins handsomely, with a false story and "
            "far too high an N. Add Mb to the list, and it takes over.",
            "The three tie, which warns us that all are wrong.": "Weights always add up to 1, "
            "and one wrong model can be far better than the others. Run the comparison.",
        },
        answer="Mt wins, and reports that the nights got worse.",
        hints=[
            '`cmr.compare(survey, ["M0", "Mt", "Mh"], method="mle")`',
            "What happens to the nightly catch? Look at `survey.by_occasion()`.",
        ],
        solution="""
            survey = cmr.simulate("Mb", N=200, occasions=6, p=0.4, c=0.1, seed=1)
            without = cmr.compare(survey, ["M0", "Mt", "Mh"], method="mle")
            with_mb = cmr.compare(survey, ["M0", "Mt", "Mh", "Mb"], method="mle")
            without.fits["Mt"].summary()
        """,
        claims=[
            "without.weights['Mt'] > 0.95",
            "_.loc['p[6]', 'upper'] < _.loc['p[1]', 'lower']",
            "_.loc['N', 'lower'] > 200",
            "with_mb.weights['Mb'] > 0.95",
        ],
    ),
    Number(
        "Rather than ask which model wins, ask which *effect* matters. In the AICc table for the "
        "mice, what is the **total weight** of the models with a behavioural response?",
        solution="""
            mice = cmr.datasets.load("deer_mice")
            models = ["M0", "Mt", "Mb", "Mh", "Mtb", "Mth", "Mbh", "Mtbh"]
            weights = cmr.compare(mice, models, method="mle").weights
            weights[["Mb", "Mtb", "Mbh", "Mtbh"]].sum()
        """,
        explanation="Half of the models have a response, so this is hardly better than the toss "
        "of a coin. The same sum for heterogeneity is 0.99.",
        hints=["Four of the eight names have a b in them. Add up their `weight`."],
        within=0.02,
        mistakes={
            "weights['Mb']": "That is Mb alone. Three other models have a response too.",
            "weights['Mbh']": "That is Mbh alone. Three other models have a response too.",
        },
        claims=["0.4 < _ < 0.6", "round(weights.filter(like='h').sum(), 2) == 0.99"],
    ),
    Choice(
        "Your best model has a posterior probability of 0.98, and its check gives a Bayesian "
        "p-value of 0.002. What do you conclude?",
        options={
            "The model is almost certainly right.": "The 0.98 compares it only with the other "
            "models on your list. What does the check compare it with?",
            "The sampler has failed, since the two disagree.": "They answer different questions, "
            "so they can both be right. R-hat and the trace plot are what test the sampler.",
            "It is the best of a poor set.": "It beats its rivals, yet seldom makes data like "
            "yours. Plot the check to see where it fails, and think what the list left out.",
        },
        answer="It is the best of a poor set.",
        hints=["One number compares models with each other. The other compares one with the data."],
    ),
    Code(
        "Our eight models all had a permanent response, but mice may forget in a day. Compare "
        "three models by AICc: Mh, Mbh, and Mbh with an **immediate** response.",
        solution="""
            mice = cmr.datasets.load("deer_mice")
            forgetful = cmr.Closed("Mbh", behaviour="immediate")
            cmr.compare(mice, ["Mh", "Mbh", forgetful], method="mle")
        """,
        explanation="Show your comparison in a new cell. The permanent response stays ahead. A "
        "list of candidates can mix names with models that you build yourself.",
        hints=[
            'Build the third with `cmr.Closed("Mbh", behaviour="immediate")`.',
            'AICc needs `method="mle"`.',
        ],
        mistakes={
            ('Closed("Mbh"', 'Closed("Mb"'): "Your immediate model has lost its heterogeneity."
        },
        claims=["_.weights.idxmax() == 'Mbh'"],
    ),
]
