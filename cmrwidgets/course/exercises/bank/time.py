"""Questions on time effects."""

from cmrwidgets.course.exercises import Choice, Code, Guide, Number, Prediction, Step

PREDICTIONS = [
    Prediction(
        "In a four-night survey, one night is superb and the others are poor. We fit M0, which "
        "uses one average p. How will N come out?",
        options=["Too low", "About right", "Too high"],
        answer="Too high",
        outcome="Uneven nights give few recaptures, and M0 puts that down to a large population.",
        solution="""
            survey = cmr.simulate("Mt", N=2000, occasions=4, p=[0.05, 0.7, 0.05, 0.1], seed=1)
            cmr.fit(survey, "M0", method="mle").summary().loc["N"]
        """,
        claims=["_['lower'] > 2000"],
    ),
]

GUIDES = [
    Guide(
        [
            Step(
                "The nights start out alike. Raise **Time (SD)** to 2, which makes one of them "
                "superb. Compare **Estimate** with **True N**.",
                ("sd_time", 2),
            ),
            Step(
                "Switch **Fitted model** to **Mt**, which gives each occasion its own p.",
                ("model", "Mt"),
            ),
            Step(
                "Lower **Time (SD)** to 0.5, for milder ups and downs, and switch back to **M0**. "
                "How far apart are the two models now?",
                ("sd_time", 0.5),
                ("model", "M0"),
            ),
            Step(
                "Put **Time (SD)** back to 2. Press **New sample** a few times, trying both models "
                "on each. Which usually gives more?",
                ("sd_time", 2),
                "New sample",
                "model",
            ),
        ],
        [("model", ["M0", "Mt"])],
    ),
]

EXERCISES = [
    Number(
        "On three nights the capture probabilities are 0.1, 0.6 and 0.2. What is **p\\***, the "
        "probability of being caught at least once?",
        solution="""
            p = np.array([0.1, 0.6, 0.2])
            missed = np.prod(1 - p)
            1 - missed
        """,
        explanation="Three even nights at the average, 0.3, would give only 0.657. One good "
        "night finds more animals, but fewer of them twice.",
        hints=["Find the chance of being missed on each night.", "Multiply 0.9, 0.4 and 0.8."],
        within=0.005,
        mistakes={
            "1 - (1 - p.mean()) ** 3": "That uses the average p, as M0 would. Give each night "
            "its own.",
            "p.sum()": "Adding counts the animals that were caught twice as two animals.",
            "missed": "That is the chance of never being caught. You want the rest.",
        },
    ),
    Number(
        """
        A team of 12 students searched for toads on one evening. On the next two, their teacher
        went alone. This simulates it, with 300 toads:

        `toads = cmr.simulate("Mt", N=300, occasions=3, p=[0.7, 0.1, 0.1], seed=1)`

        Fit the **wrong** model, M0, with `method="mle"`. What is its estimate of N?
        """,
        solution="""
            toads = cmr.simulate("Mt", N=300, occasions=3, p=[0.7, 0.1, 0.1], seed=1)
            wrong = cmr.fit(toads, "M0", method="mle").summary()
            right = cmr.fit(toads, "Mt", method="mle").summary()
            wrong.loc["N", "estimate"]
        """,
        explanation="Far above 300, and M0's p is below the true average of 0.3. It blames the "
        "scarce recaptures on a large population. Fit Mt, and the bias goes.",
        hints=['`cmr.fit(toads, "M0", method="mle")` fits by maximum likelihood, with no priors.'],
        mistakes={
            "right.loc['N', 'estimate']": "That is about what Mt gives. Now fit M0.",
            "toads.n_individuals": "That is the number of toads seen.",
        },
        claims=[
            "wrong.loc['N', 'lower'] > 300",
            "wrong.loc['p', 'estimate'] < 0.3",
            "right.loc['N', 'lower'] < 300 < right.loc['N', 'upper']",
        ],
        unit="toads",
    ),
    Number(
        """
        Simulate a survey whose ten nights vary at random, and fit the model that made it.

        ```
        model = cmr.Closed("Mt", time="random")
        survey = cmr.simulate(model, N=100, occasions=10, p=0.2, sd_time=0.8, seed=1)
        ```

        What is the posterior **median** of `sd_time`?
        """,
        solution="""
            model = cmr.Closed("Mt", time="random")
            survey = cmr.simulate(model, N=100, occasions=10, p=0.2, sd_time=0.8, seed=1)
            table = cmr.fit(survey, model, seed=1).summary()
            table.loc["sd_time", "median"]
        """,
        explanation="Now look at its interval, which is wide, and at that of N, which is not. "
        "What limits our knowledge of `sd_time` is the number of nights: here only ten.",
        hints=["Pass the same `model` to `cmr.fit`.", "Read the row `sd_time`."],
        within=0.05,
        mistakes={"table.loc['p', 'median']": "That is p on a typical night. Read `sd_time`."},
        claims=[
            "table.loc['sd_time', 'upper'] > 2 * table.loc['sd_time', 'lower']",
            "table.loc['N', 'upper'] < 1.4 * table.loc['N', 'lower']",
        ],
    ),
    Choice(
        "You checked cover boards for snakes on 40 mornings, finding a few each time, and noted "
        "the temperature. You want N, and advice on when to survey next year. Which model?",
        options={
            "Fixed time effects": "Forty separate probabilities, each from a few snakes, would "
            "be noisy, and would not say what makes a morning good.",
            "Random time effects": "Sensible for N, but it says only how much mornings vary, "
            "and not which to choose.",
            "Temperature as an occasion covariate": "One slope takes the place of 39 extra "
            "parameters, and it predicts mornings that you have not yet surveyed. Add its "
            "square if snakes avoid both cold and heat.",
        },
        answer="Temperature as an occasion covariate",
        hints=["Which model could predict p for tomorrow from the weather forecast?"],
    ),
    Code(
        "In this simulated survey of toads, 2, 8, 3, 6 and 1 people searched on the five evenings. "
        "The cell adds those numbers as the occasion covariate `people`. Fit a model in which p "
        "follows them, by maximum likelihood.",
        solution="""
            toads = cmr.simulate("Mt", N=200, occasions=5, p=[0.1, 0.5, 0.15, 0.3, 0.08], seed=1)
            toads = toads.with_covariates(occasions={"people": [2, 8, 3, 6, 1]})
            model = cmr.Closed("M0", occasion_covariates=["people"])
            cmr.fit(toads, model, method="mle")
        """,
        explanation="Each extra person adds about 0.35 to the logit of p. One slope does the work "
        "of five separate probabilities, and tells you what a larger team would find.",
        hints=[
            "The trend model in the lesson has the same form, with another name in the list.",
            'It is `cmr.Closed("M0", occasion_covariates=["people"])`.',
        ],
        mistakes={
            ('["people"]', '["occasion"]'): "That fits a trend from the first evening to the "
            "last. Use the column `people`."
        },
        claims=["abs(_.summary().loc['beta[people]', 'estimate'] - 0.35) < 0.05"],
    ),
]
