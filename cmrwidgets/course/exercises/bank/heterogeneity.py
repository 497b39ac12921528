"""Exercises on heterogeneity."""

from cmrwidgets.course.exercises import Choice, Number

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
        hints=["Compare `lower`, `median`, `estimate` and `upper` with the true 20."],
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
        By default `sd` may be anything up to 5, which allows absurdly shy animals. Suppose that
        other studies of slow worms had never found it above 1.5:

        `model = cmr.Closed("Mh", priors={"sd": cmr.Uniform(0, 1.5)})`

        What is the **upper limit** of the slow worms' N now?
        """,
        solution="""
            worms = cmr.datasets.load("slow_worm_frequencies")
            model = cmr.Closed("Mh", priors={"sd": cmr.Uniform(0, 1.5)})
            tight = cmr.fit(worms, model, seed=1).summary().loc["N"]
            usual = cmr.fit(worms, "Mh", seed=1).summary().loc["N"]
            tight["upper"]
        """,
        explanation="Less than half of what it was, while the lower limit has hardly moved. The "
        "upper limit owes a great deal to the prior, so always say which you used, and why.",
        hints=["Pass `model` to `cmr.fit`, and read the column `upper`."],
        within=8,
        mistakes={"tight['estimate']": "That is the posterior mean. Read the column `upper`."},
        claims=["_ < usual['upper'] / 2", "abs(tight['lower'] - usual['lower']) < 5"],
        unit="slow worms",
    ),
]
