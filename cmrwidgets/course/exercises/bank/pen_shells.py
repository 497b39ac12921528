"""Questions on the double-observer survey of pen shells."""

from cmrwidgets.course.exercises import Choice, Code, Guide, Number, Prediction, Step

PREDICTIONS = [
    Prediction(
        "Lincoln-Petersen gave 169 shells. We now let detection depend on width. What will the "
        "estimate be?",
        options=["Well below 169", "About the same", "Well above 169"],
        answer="Well above 169",
        outcome="Both teams overlook the same small shells, and Lincoln-Petersen cannot see that.",
        solution="""
            shells = cmr.datasets.load("pen_shells", fallback="simulated")
            model = cmr.Closed("Mt", covariates=["width"])
            cmr.fit(shells, model, method="conditional").summary().loc["N", "estimate"]
        """,
        claims=["_ > 180"],
    ),
]

GUIDES = [
    Guide(
        [
            Step("Compare the estimate of N with Lincoln-Petersen's 169."),
            Step(
                "Drag **Read at width** down to 5 cm, then up to 22. Read the chance of capture, "
                "and the **share seen**. Where is the orange?",
                ("value", 5),
                ("value", 22),
            ),
            Step(
                "Find the width at which the first team is as likely to miss a shell as to find "
                "it.",
                ("value", 11.5),
            ),
        ]
    ),
]

EXERCISES = [
    Number(
        "For shells of one size, the first team's chance of finding each is 0.3 and the second's "
        "is 0.2. Together they found 11. How many shells of that size were there?",
        solution="""
            missed_by_both = (1 - 0.3) * (1 - 0.2)
            11 / (1 - missed_by_both)
        """,
        explanation="Only 44% are found, so each shell found stands for more than two. Huggins' "
        "method does this sum for every shell, at its own width.",
        hints=["What is the chance that both teams miss a shell?", "Divide the count by p*."],
        within=0.5,
        unit="shells",
        mistakes={
            "11 / (0.3 + 0.2)": "Adding the two chances counts twice the shells that both find.",
            "11 / missed_by_both": "You divided by the chance of being missed, not of being found.",
            "11 / (0.3 * 0.2)": "0.3 × 0.2 is the chance that *both* find it. One is enough.",
        },
    ),
    Number(
        "The bound allowed no missed shell under 9 cm. How many does the unbounded fit, "
        "`by_width`, put there? `size_structure` takes the edges of its classes as `bins=[...]`.",
        solution="""
            shells = cmr.datasets.load("pen_shells", fallback="simulated")
            book = {"defaults": "textbook", "sd[width]": cmr.Uniform(0, 5)}
            model = cmr.Closed("Mt", covariates=["width"], priors=book)
            by_width = cmr.fit(shells, model, M=293, seed=1)
            classes = by_width.size_structure("width", bins=[0, 9, 21, 40])
            classes["missed"].iloc[0]
        """,
        explanation="That is most of the gap between 191 and 172. The upper bound hardly "
        "matters: fewer than one shell over 21 cm was missed.",
        hints=['Try `by_width.size_structure("width", bins=[0, 9, 21, 40])`.'],
        within=1.5,
        unit="shells",
        mistakes={
            "classes['estimate'].iloc[0]": "That includes the shells seen. Read `missed`.",
            "classes['missed'].sum()": "That is every missed shell. Read the first class alone.",
        },
        claims=["10 < classes['missed'].iloc[0] < 19", "classes['missed'].iloc[2] < 1"],
    ),
    Choice(
        "Suppose that the widths had been recorded in **metres**, with the same `I(-6, 6)` in the "
        "code. What would the bound have done?",
        options={
            "More harm, as the numbers are smaller": "Smaller numbers lie further inside the "
            "bound. How wide would a shell have to be to reach it?",
            "The same harm, as units cannot matter": "They should not, but a fixed number in the "
            "code has units. Here 6 would mean 6 m.",
            "Nothing": "No shell is 6 m from the mean, so the bound would never act. That is why "
            "it was harmless for the birds, and why it was easy to overlook.",
        },
        answer="Nothing",
        hints=["The widths would run from about 0.03 to 0.25."],
    ),
    Number(
        "We also borrowed the book's U(0, 5) prior on the SD of width. Is that a bound too? Fit "
        "the width model with the default priors and M. What **percentage** of the draws of "
        "`sd[width]` are above 5 cm?",
        solution="""
            shells = cmr.datasets.load("pen_shells", fallback="simulated")
            post = cmr.fit(shells, cmr.Closed("Mt", covariates=["width"]), seed=1)
            100 * (post.draws["sd[width]"] > 5).mean()
        """,
        explanation="So that prior was a mild bound. Without it the upper limit for N rises a "
        "little, though the median hardly moves. A plot of prior against "
        'posterior, `by_width.plot("priors")`, shows such walls.',
        hints=["Leave out `priors=` and `M=`.", 'Average `post.draws["sd[width]"] > 5`.'],
        within=2.5,
        unit="%",
        mistakes={"_ / 100": "Give it as a percentage, and check that you left out the prior."},
        claims=[
            "3 < _ < 12",
            "233 < post.summary().loc['N', 'upper'] < 260",
            "abs(post.summary().loc['N', 'median'] - 188) < 4",
        ],
    ),
    Code(
        "Before computers, people dealt with size by splitting the data. Make a table of two "
        "Lincoln-Petersen estimates: one for shells under 12 cm, and one for the rest.",
        solution="""
            shells = cmr.datasets.load("pen_shells", fallback="simulated")
            small = shells.covariates["width"] < 12
            estimates = {}
            for size, chosen in [("small", small), ("large", ~small)]:
                rows = shells.matrix[chosen]
                first, second = rows.sum(axis=0)
                both = (rows.sum(axis=1) == 2).sum()
                estimates[size] = first * second / both
            estimates
        """,
        explanation="They add up to more than the 169 that we got from all the shells together. "
        "Splitting removes some of the heterogeneity, at the price of few recaptures in each part.",
        hints=[
            "A shell that both teams found has a row that adds up to 2.",
            "`(rows.sum(axis=1) == 2).sum()` counts those. The estimate is n₁ × n₂ / m.",
        ],
        mistakes={
            ("== 2", "== 1"): "That counts the shells that only one team found.",
            ("first * second / both", "first + second - both"): "Those are the numbers found.",
        },
        claims=["sum(_.values()) > 171"],
    ),
]
