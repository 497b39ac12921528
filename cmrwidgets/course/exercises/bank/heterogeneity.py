"""Questions on heterogeneity."""

from cmrwidgets.course.exercises import Choice, Code, Guide, Number, Prediction, Step

PREDICTIONS = [
    Prediction(
        "Some animals are easier to catch than average, and as many are harder. What does that do "
        "to M0's estimate of N?",
        options=["Nothing: the two cancel out.", "It is too low.", "It is too high."],
        answer="It is too low.",
        outcome="The bold supply the recaptures, and the shy go unseen. M0's interval gives no "
        "hint of it.",
        solution="""
            survey = cmr.simulate("Mh", N=200, occasions=8, p=0.2, sd=1.5, seed=1)
            cmr.fit(survey, "M0", seed=1).summary().loc["N"]
        """,
        claims=["_['upper'] < 200"],
    ),
]

GUIDES = [
    Guide(
        [
            Step(
                "The animals start out alike. Raise **Individual (SD)** slowly to 1.5. Larger dots "
                "are easier to catch: which end up orange?",
                ("sd", 1.5),
            ),
            Step("Compare M0's **95% interval** with **True N**. Has it grown wider to warn you?"),
            Step(
                "Switch **Fitted model** to **Mh**. What do you gain, and what do you pay?",
                ("model", "Mh"),
            ),
            Step("With Mh, compare 4 **Occasions** with 16.", ("occasions", 4), ("occasions", 16)),
        ],
        [("model", ["M0", "Mh"])],
    ),
]

EXERCISES = [
    Number(
        """
        Here are 500 animals that differ in catchability:

        `survey = cmr.simulate("Mh", N=500, occasions=6, p=0.2, sd=1.5, seed=1)`

        Fit M0. By what **percentage** does its estimate fall short of the truth?
        """,
        solution="""
            survey = cmr.simulate("Mh", N=500, occasions=6, p=0.2, sd=1.5, seed=1)
            N = cmr.fit(survey, "M0", seed=1).summary().loc["N"]
            100 * (500 - N["estimate"]) / 500
        """,
        explanation="And the interval comes nowhere near 500. A larger study would not help: it "
        "would give the same bias, with a still narrower interval.",
        hints=["Take the estimate from 500, and express what is left as a percentage of 500."],
        within=1.5,
        mistakes={
            "100 - _": "That is the estimate as a percentage of the truth. How much is missing?",
            "500 - N['estimate']": "That is the shortfall in animals. Make it a percentage.",
        },
        claims=["N['upper'] < 420"],
        unit="%",
    ),
    Choice(
        """
        For the slow worms we had only frequencies. For the deer mice we have whole histories,
        and can throw away the dates:

        `counts = cmr.Frequencies(mice.frequencies, occasions=6)`

        Load the mice, and fit Mh to both with `method="mle"`. How do the estimates compare?
        """,
        options={
            "The histories give a narrower interval.": "They hold more information, but is it "
            "of a kind that Mh uses? Ask whether it cares *which* nights a mouse was caught.",
            "They are the same.": "In Mh an animal's p never changes, so 110000 and 000011 are "
            "equally likely, and only the number of captures matters. You need the histories as "
            "soon as you add time or behaviour.",
            "The frequencies give a lower N.": "No mouse and no capture has been lost, only the "
            "order of the captures. Fit both and see.",
        },
        answer="They are the same.",
        hints=["Under Mh, is the history 110000 any more likely than 000011?"],
        solution="""
            mice = cmr.datasets.load("deer_mice")
            counts = cmr.Frequencies(mice.frequencies, occasions=6)
            fits = [cmr.fit(data, "Mh", method="mle") for data in (mice, counts)]
            [fit.summary().loc["N"] for fit in fits]
        """,
        claims=["np.allclose(*_, rtol=1e-3)"],
    ),
    Choice(
        """
        A pond holds just 20 terrapins:

        `pond = cmr.simulate("Mh", N=20, occasions=5, p=0.3, sd=1, seed=1)`

        Fit Mh, and repeat with a few other seeds. How well does it work on so few?
        """,
        options={
            "Well: a small population is easy to count.": "You do see most of them. But look at "
            "the upper limit of N, and at the interval for `sd`.",
            "Not at all: no estimate can be made.": "The Bayesian fit does give one. The question "
            "is how much it tells you.",
            "The lower limit is useful, but the upper one is far above 20.": "A dozen or so "
            "animals say little about `sd`, so the prior keeps very shy terrapins in play. The "
            "mean is usually too high, and the median is the better summary. A tighter prior on "
            "`sd`, taken from similar studies, would help.",
        },
        answer="The lower limit is useful, but the upper one is far above 20.",
        hints=["Compare `lower`, `median`, `mean` and `upper` with the true 20."],
        solution="""
            rows = []
            for seed in range(1, 6):
                pond = cmr.simulate("Mh", N=20, occasions=5, p=0.3, sd=1, seed=seed)
                rows.append(cmr.fit(pond, "Mh", seed=1).summary().loc["N"])
            pd.DataFrame(rows)
        """,
        claims=[
            "_['upper'].median() > 40",
            "_['lower'].between(10, 22).all()",
            "20 < _['median'].mean() < _['estimate'].mean()",
        ],
    ),
    Number(
        """
        The default prior lets `sd` be 3 or more, which allows for very shy animals. Suppose
        that other studies of slow worms had never found it above 1.5:

        `model = cmr.Closed("Mh", priors={"sd": cmr.Uniform(0, 1.5)})`

        What is the **upper limit** of the slow worms' N now?
        """,
        solution="""
            worms = cmr.datasets.load("slow_worm_frequencies")
            model = cmr.Closed("Mh", priors={"sd": cmr.Uniform(0, 1.5)})
            tight = cmr.fit(worms, model, seed=1).summary().loc["N"]
            usual = cmr.fit(worms, "Mh", seed=1).summary().loc["N"]
            loose = cmr.fit(worms, "Mh", priors="textbook", seed=1).summary().loc["N"]
            tight["upper"]
        """,
        explanation="That is well below the default's, and the lower limit has hardly moved. With "
        '`priors="textbook"`, which is flat up to an `sd` of 5, it is over twice as high. The '
        "upper limit owes a great deal to the prior, so always say which you used, and why.",
        hints=["Pass `model` to `cmr.fit`, and read the column `upper`."],
        within=8,
        mistakes={"tight['median']": "That is the median. Read the column `upper`."},
        claims=[
            "_ < 0.85 * usual['upper']",
            "loose['upper'] > 2 * _",
            "abs(tight['lower'] - usual['lower']) < 5",
        ],
        unit="slow worms",
    ),
    Code(
        "Do the deer mice's estimates depend on the form of heterogeneity too? Compare M0 with the "
        "logit-normal, beta and mixture forms of Mh, by maximum likelihood.",
        solution="""
            mice = cmr.datasets.load("deer_mice")
            beta = cmr.Closed("Mh", heterogeneity="beta")
            mixture = cmr.Closed("Mh", heterogeneity="mixture")
            cmr.compare(mice, ["M0", "Mh", beta, mixture], method="mle")
        """,
        explanation="Show your comparison in a new cell. All three forms beat M0, and they agree "
        "far better than for the slow worms. Most mice were caught, so little is left to the "
        "shape of the curve. A high p is the best cure for heterogeneity.",
        hints=["The lesson's list, `forms`, holds the four models.", 'Add `method="mle"`.'],
        claims=[
            "_.weights.idxmin() == 'M0'",
            "_.summary()['estimate'].max() < 1.4 * _.summary()['estimate'].min()",
        ],
    ),
]
