"""Questions on counts, the Lincoln-Petersen estimate and model M0."""

from cmrwidgets.course.exercises import Choice, Code, Guide, Number, Prediction, Step

PREDICTIONS = [
    Prediction(
        "There are 100 animals, and each has a 30% chance of being caught on each of five nights. "
        "How many will **never** be caught?",
        options=["About 2", "About 17", "About 50"],
        answer="About 17",
        outcome="It varies from one sample to the next, but five nights miss about one animal in "
        "six. Read on to see why.",
        claims=["round(100 * 0.7**5) == 17"],
    ),
]

GUIDES = [
    Guide(
        [
            Step(
                "Press **Play**, and wait for all five nights. Watch the green hill narrow. How "
                "many are still orange at the end?",
                "Play",
            ),
            Step(
                "Drag **p** down to 0.10, then up to 0.50. N has not changed. What does **Seen** "
                "do? And the **95% interval**?",
                ("p", 0.1),
                ("p", 0.5),
            ),
            Step(
                "Put **p** back to 0.30, and press **New sample** a few times. Which stays nearer "
                "100, **Seen** or **Estimate**?",
                ("p", 0.3),
                "New sample",
                "New sample",
            ),
            Step(
                "Raise **Marks lost** to 20%. Does the model notice that anything is wrong?",
                ("mark_loss", 0.2),
            ),
        ],
        ["occasion"],  # or an interrupted Play would leave the survey cut short, unseen
    ),
    Guide(
        [
            Step(
                "Click a blue cell to take a recapture away, or an empty one to add one. Watch the "
                "estimate.",
                "cell",
            ),
            Step(
                "Press **Add animal** a few times. Each is a mouse that was caught only once. Does "
                "the estimate rise by more than you add?",
                "Add animal",
                "Add animal",
                "Add animal",
            ),
            Step("Press **Reset** to bring back the real mice.", "Reset"),
        ]
    ),
]

EXERCISES = [
    Number(
        "You mark 40 newts in a pond. Two days later you catch 50, and 8 of them are marked. "
        "What is the Lincoln-Petersen estimate of **N**?",
        solution="""
            marked, caught, recaught = 40, 50, 8
            marked * caught / recaught
        """,
        explanation="8 in 50 is 16%. If the 40 marked newts are 16% of the pond, it holds 250.",
        hints=[
            "What share of the second sample was marked?",
            "The 40 marked newts are that same share of the whole population.",
        ],
        within=1,
        mistakes={
            "marked + caught - recaught": "That is the number of different newts that you saw. "
            "It leaves out those that you missed both times.",
            "marked + caught": "That adds the two catches: it counts 8 newts twice, and the "
            "missed ones not at all.",
            "marked * (caught - recaught) / recaught": "That estimates the unmarked newts. Add "
            "the 40 that you marked.",
        },
        unit="newts",
    ),
    Number(
        "A vole has a 20% chance of capture each night, and you trap for four nights. What "
        "percentage of the voles do you expect to catch **at least once**?",
        solution="""
            p, nights = 0.2, 4
            missed = (1 - p) ** nights
            100 * (1 - missed)
        """,
        explanation="This is p*. After four nights' work, two voles in five are still unseen.",
        hints=[
            "Start with the opposite: the chance of being missed on all four nights.",
            "That is 0.8 × 0.8 × 0.8 × 0.8.",
        ],
        within=1,
        mistakes={
            "100 * p * nights": "Adding the nights counts some voles twice. By that rule, six "
            "nights would catch 120% of them.",
            "100 * missed": "That is the percentage never caught. You want the rest.",
        },
        unit="%",
    ),
    Choice(
        "You mark snails with paint, and rain washes some of it off before your second visit. "
        "What does that do to the estimate of N?",
        options={
            "It is too low.": "That would need too many recaptures. Does lost paint give you "
            "more recaptures, or fewer?",
            "It is too high.": "Snails that lost their paint pass for new ones. Recaptures look "
            "rare, so p looks low and the population large.",
            "Nothing, but the interval is wider.": "The error is not random. Every lost mark "
            "pushes the estimate the same way.",
        },
        answer="It is too high.",
        hints=["Which number in n₁ × n₂ / m changes? Or try **Marks lost** in the simulator."],
        solution="""
            snails = cmr.simulate("M0", N=1000, occasions=2, p=0.5, mark_loss=0.3, seed=1)
            fit = cmr.fit(snails, "M0", seed=1)
            fit.summary().loc["N"]
        """,
        claims=["_['lower'] > 1000"],
    ),
    Number(
        """
        Two meadows were trapped on four nights each. The first gave 60 different voles, and the
        second only 44. Here is how many in the second were caught once, twice and three times:

        `second = cmr.Frequencies([35, 8, 1], occasions=4)`

        Fit M0 to it. What is the **median** of N?
        """,
        solution="""
            second = cmr.Frequencies([35, 8, 1], occasions=4)
            fit = cmr.fit(second, "M0", seed=1)
            fit.summary().loc["N", "median"]
        """,
        explanation="Few voles were recaught, so more than half were probably missed. If the "
        "first meadow's voles were easy to catch, the smaller count could be the larger "
        "population.",
        hints=[
            'Copy the line into a new cell, and add `cmr.fit(second, "M0")` below it.',
            "Read the row `N` and the column `median`.",
        ],
        within=4,
        mistakes={"second.n_individuals": "That is the number seen. Add those that were missed."},
        claims=["second.n_individuals == 44", "_ > 2 * 44"],
        unit="voles",
    ),
    Code(
        """
        Turn a page of a field notebook into a survey. These tags were in the traps:

        | Night 1 | Night 2 | Night 3 | Night 4 |
        |---|---|---|---|
        | A, B, C | B, D | A, B, E | C, D, F |

        Write a capture history for each animal, and make them into a `cmr.Histories`.
        """,
        solution="""
            rows = [
                [1, 0, 1, 0],  # A
                [1, 1, 1, 0],  # B
                [1, 0, 0, 1],  # C
                [0, 1, 0, 1],  # D
                [0, 0, 1, 0],  # E
                [0, 0, 0, 1],  # F
            ]
            cmr.Histories(rows)
        """,
        explanation="Six animals and 11 captures. Every model in the course starts from a table "
        "like this. For a real notebook, `cmr.read` builds it from your spreadsheet.",
        hints=[
            "There is a row for each animal, and in it a 0 or a 1 for each night.",
            "B was caught on nights 1, 2 and 3, so its row is `[1, 1, 1, 0]`.",
        ],
        mistakes={
            ("Histories(rows)", "Histories(np.transpose(rows))"): "You have a row for each night. "
            "Turn the table round: a row for each animal."
        },
        claims=["(_.n_individuals, _.n_detections) == (6, 11)"],
    ),
]
