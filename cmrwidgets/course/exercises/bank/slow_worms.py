"""Questions on density from a trap array."""

from cmrwidgets.course.exercises import Choice, Code, Guide, Number, Prediction, Step

PREDICTIONS = [
    Prediction(
        "The buffer is our own choice. What will happen if we widen it from 50 m to 150 m?",
        options=[
            "N and D both stay the same.",
            "N stays the same, so D falls.",
            "N rises, and D stays the same.",
        ],
        answer="N rises, and D stays the same.",
        outcome="N about doubles, as the model fills the new land at the same density.",
        solution="""
            worms = cmr.datasets.load("slow_worms", fallback="simulated")
            near, far = (
                cmr.fit(worms, cmr.SCR(buffer=buffer), method="mle").summary()["estimate"]
                for buffer in (50, 150)
            )
            far / near
        """,
        claims=["1.9 < _['N'] < 2.2", "abs(_['D'] - 1) < 0.03"],
    ),
]

GUIDES = [
    Guide(
        [
            Step(
                "Choose a few slow worms from **Animal**, or click them. Whose centre is better "
                "known: one caught once, or many times? End on **none**.",
                "animal",
                ("animal", "none"),
            ),
            Step(
                "Switch **Shade** to **Seen**, then to **Unseen**. Where do the animals that were "
                "never caught live?",
                ("surface", "Seen"),
                ("surface", "Unseen"),
            ),
            Step(
                "Press **Sweep**, which tries a range of buffers, and watch N and D. (The "
                "narrowest raise a warning. We come to it below.)",
                "Sweep",
            ),
            Step(
                "Choose **Box**, and drag a rectangle round some traps. Then draw one as large far "
                "from any. Compare the intervals under **Region**.",
                "region",
            ),
        ],
        ["Buffer (m)"],
    ),
]

EXERCISES = [
    Number(
        "Use p0 and σ from the fit with a 100 m buffer. A slow worm's activity centre is 30 m "
        "from a trap. What is the chance that it is found there **at least once** in the 59 days?",
        solution="""
            worms = cmr.datasets.load("slow_worms", fallback="simulated")
            fit = cmr.fit(worms, cmr.SCR(buffer=100), method="mle")
            p0, sigma = fit.summary().loc[["p0", "sigma"], "estimate"]
            daily = p0 * np.exp(-(30**2) / (2 * sigma**2))
            1 - (1 - daily) ** 59
        """,
        explanation="The chance on any one day is under 2%, but 59 days add up to better than "
        "even. At 60 m the same sum gives only a few per cent: where an animal lives all but "
        "decides whether you meet it.",
        hints=[
            "First find the chance on one day: p0 × exp(−d² / 2σ²), with d = 30.",
            "Then use p* = 1 − (1 − p)⁵⁹, as in lesson 1.",
        ],
        within=0.02,
        mistakes={
            "daily": "That is the chance on one day. There were 59.",
            "(1 - daily) ** 59": "That is the chance of never being found there.",
            "1 - (1 - p0) ** 59": "That is for a trap right on the centre. This one is 30 m away.",
        },
        claims=[
            "daily < 0.02",
            "_ > 0.5",
            "0.01 < 1 - (1 - p0 * np.exp(-(60**2) / (2 * sigma**2))) ** 59 < 0.06",
        ],
    ),
    Number(
        "A colleague thinks that slow worms hardly move, and uses a buffer of only 10 m. Fit "
        "that model by maximum likelihood. By what percentage does its **D** exceed the D from "
        "a 100 m buffer?",
        solution="""
            worms = cmr.datasets.load("slow_worms", fallback="simulated")
            tight = cmr.fit(worms, cmr.SCR(buffer=10), method="mle").summary()["estimate"]
            ample = cmr.fit(worms, cmr.SCR(buffer=100), method="mle").summary()["estimate"]
            100 * (tight["D"] / ample["D"] - 1)
        """,
        explanation="Animals that came from beyond the buffer are crowded into too small a space. "
        "The fit warns of this, and its own σ gives the game away: the buffer is about half a σ, "
        "where it should be about four.",
        hints=[
            'Fit `cmr.SCR(buffer=10)` with `method="mle"`, and read the row D.',
            "Divide that D by the other, take away 1, and multiply by 100.",
        ],
        within=1.5,
        unit="%",
        mistakes={
            '100 * (tight["N"] / ample["N"] - 1)': "That compares N. Use the row D.",
            '100 * (1 - ample["D"] / tight["D"])': "Divide the other way: the 100 m fit is the "
            "baseline.",
        },
        claims=["_ > 15", '0.4 < 10 / tight["sigma"] < 0.6'],
    ),
    Choice(
        "Two teams fit SCR models, each with an ample buffer. At site A, N is 250 in a state "
        "space of 29 ha. At site B, N is 400 in a state space of 80 ha. Where are slow worms "
        "estimated to be commoner?",
        options={
            "At A": "A has 250 / 29 = 8.6 per hectare, and B has 400 / 80 = 5. Each N depends on "
            "a buffer that somebody chose, so compare D. Look at the two intervals before you "
            "call the difference real.",
            "At B": "B's N is larger, but so is its state space. Team A could pass 400 just by "
            "widening its buffer.",
            "We cannot tell unless both used the same buffer": "That is true of N. But once a "
            "buffer is ample, D no longer depends on it.",
        },
        answer="At A",
        hints=["Which of N and D stayed level when you pressed Sweep?"],
    ),
    Choice(
        "On the density map, the shading is smooth and level in the corners, far from any trap. "
        "What does that tell you about the slow worms there?",
        options={
            "They are evenly spread, because the habitat is uniform": "The model was told nothing "
            "about habitat, and no trap could have caught an animal from there.",
            "There are none, since none was caught": "None could have been caught from so far "
            "away, however many there were. The shading there is well above zero.",
            "Nothing: the model has filled in its average": "With no evidence, the map falls back "
            "on the assumption that density is the same everywhere. Those corners could be a "
            "car park. Trust the map only within two or three σ of a trap.",
        },
        answer="Nothing: the model has filled in its average",
        hints=["What is the chance of catching an animal whose centre is 5σ from every trap?"],
    ),
    Code(
        "The half-normal curve is only one guess at a home range. Fit the slow worms with "
        '`detection="exponential"`, by maximum likelihood. That curve has a longer tail, so use a '
        "buffer of 150 m.",
        solution="""
            worms = cmr.datasets.load("slow_worms", fallback="simulated")
            model = cmr.SCR(detection="exponential", buffer=150)
            cmr.fit(worms, model, method="mle")
        """,
        explanation="Show your fit in a new cell, and compare its AIC and D with those of `fit`. "
        "You may compare D between curves, but not σ, which means something different in each.",
        hints=["Both settings go inside `cmr.SCR(...)`.", 'Add `method="mle"` to `cmr.fit`.'],
        mistakes={('detection="exponential", ', ""): "That is still the half-normal curve."},
    ),
]
