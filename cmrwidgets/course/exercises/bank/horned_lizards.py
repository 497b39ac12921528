"""Questions on area searches and the edge of the plot."""

from cmrwidgets.course.exercises import Choice, Code, Guide, Number, Prediction, Step

PREDICTIONS = [
    Prediction(
        "We estimate N with M0, and divide it by the area of the plot. How will that density "
        "compare with the truth?",
        options=["Too low", "About right: the comings and goings cancel", "Too high"],
        answer="Too high",
        outcome="On this small plot, even the animals that are found outnumber its residents.",
        solution="""
            cmr.preview_design(plot=(0, 0, 100, 100), D=30, p0=0.25, sigma=19, occasions=14)
        """,
        claims=["_.animals > 1.5 * 30"],
    ),
]

GUIDES = [
    Guide(
        [
            Step(
                "Press **Simulate and fit** a few times. In the chart, **no strip** is M0's N over "
                "the plot's area. Compare it, and **spatial**, with the truth.",
                "Simulate and fit",
            ),
            Step(
                "Lower **σ** to 4 m and simulate again. Then try 40 m. When does the edge matter?",
                ("sigma", 4),
                "Simulate and fit",
                ("sigma", 40),
                "Simulate and fit",
            ),
            Step(
                "Put **σ** back to 19. Zoom out with **−**, drag a corner of the plot until it is "
                "about 300 m a side, and simulate. How far out is **no strip** now?",
                ("sigma", 19),
                "plot",
                "Simulate and fit",
            ),
        ]
    ),
    Guide(
        [
            Step(
                "**Region** starts as the plot, so its N is `N_plot`. Click a lizard that was "
                "found close to the edge. Could its centre be outside?",
                "animal",
            ),
        ],
        controls=["region"],
    ),
]

EXERCISES = [
    Number(
        "A track is to be built through the western half of the plot, where x runs from 0 to "
        "150 m and y from 0 to 300 m. How many lizards have their activity centres in that half?",
        solution="""
            lizards = cmr.datasets.load("horned_lizards", fallback="simulated")
            fit = cmr.fit(lizards, cmr.AreaSearch(buffer=60), method="mle")
            west = fit.abundance_in((0, 0, 150, 300))
            west.loc["N", "estimate"]
        """,
        explanation="This is a little more than half of the residents. The model does not just "
        "halve its total: it uses where each lizard was found, and adds those probably missed. "
        "The lesson's Bayesian fit gives nearly the same figure as this likelihood fit.",
        hints=[
            "`post.abundance_in(...)` counts the centres in a region.",
            "Give it the bounds as (xmin, ymin, xmax, ymax), and read the row N.",
        ],
        within=1.2,
        unit="lizards",
        mistakes={
            'west.loc["D", "estimate"]': "That is the number per hectare. Read the row N.",
            'fit.summary().loc["N_plot", "estimate"] / 2': "That is half of the whole plot's "
            "total, but the lizards were not found evenly. Use `abundance_in`.",
            'fit.summary().loc["N", "estimate"] / 2': "That is half of the state space, which "
            "includes the buffer.",
        },
        claims=['0.5 < _ / fit.summary().loc["N_plot", "estimate"] < 0.6'],
    ),
    Number(
        """
        Check σ without a model. This gives each find's east-west distance from the mean position
        of that lizard:

        ```python
        finds = lizards.captures
        offsets = finds["x"] - finds.groupby("individual")["x"].transform("mean")
        ```

        Square the offsets and add them up. Divide by the number of **recaptures**, and take the
        square root. What do you get?
        """,
        solution="""
            lizards = cmr.datasets.load("horned_lizards", fallback="simulated")
            finds = lizards.captures
            offsets = finds["x"] - finds.groupby("individual")["x"].transform("mean")
            recaptures = lizards.n_detections - lizards.n_individuals
            np.sqrt((offsets**2).sum() / recaptures)
        """,
        explanation="This is a pooled standard deviation. We divide by the recaptures because "
        "each lizard's mean uses up one of its finds, like the n − 1 in an ordinary SD. It is a "
        "little under the model's 19 m, which also allows for moves that ended outside the plot.",
        hints=[
            "The sum of squares is `(offsets**2).sum()`, and `** 0.5` takes a square root.",
            "Of the 134 finds, 68 were first captures.",
        ],
        within=0.3,
        unit="m",
        mistakes={
            "np.sqrt((offsets**2).mean())": "You divided by all 134 finds. A lizard found once "
            "has an offset of 0 and says nothing about movement. Divide by the recaptures.",
            "(offsets**2).sum() / recaptures": "That is the variance. Take its square root.",
        },
        claims=["17.5 < _ < 19"],
    ),
    Choice(
        "You can search 4 ha, and σ is about 19 m. With which plot will M0's N, divided by 4 ha, "
        "be nearest to the true density?",
        options={
            "A strip of 40 m × 1,000 m": "Every point of this strip is within about one σ of an "
            "edge. It has the most visitors of the three.",
            "One square of 200 m × 200 m": "It has the least edge for its area: 800 m, against "
            "1,600 m for the four squares and 2,080 m for the strip. A spatial model allows for "
            "the edge, and so frees you to use several small plots, which represent a region "
            "better.",
            "Four separate squares of 100 m × 100 m": "They sample the landscape better, but have "
            "twice as much edge as one large square, and so more visitors.",
        },
        answer="One square of 200 m × 200 m",
        hints=["Visitors come in across the edge. Work out each design's length of edge."],
        solution="""
            def animals_found(width, height):
                plot = (0, 0, width, height)
                return cmr.preview_design(plot=plot, D=9, p0=0.25, sigma=19, occasions=14).animals

            # Each design has 36 residents. The more animals found, the more were visitors.
            animals_found(40, 1000), animals_found(200, 200), 4 * animals_found(100, 100)
        """,
        claims=["36 < _[1] < _[2] < _[0]"],
    ),
    Choice(
        "You fit the lizards again with a buffer of 120 m in place of 60 m. What happens?",
        options={
            "N and N_plot both rise": "The extra land is so far out that its lizards never reach "
            "the plot. It cannot change what we know about the residents.",
            "N stays the same, so D falls": "N is not a fixed number of animals to be spread "
            "more thinly. The model fills the new land at the same density.",
            "N rises, while N_plot and D hardly change": "N goes from about 140 to about 235, "
            "because it counts the centres in a larger state space. The plot and its residents "
            "are the same as before, which is why N_plot is the one to report.",
        },
        answer="N rises, while N_plot and D hardly change",
        hints=['Try it: fit `cmr.AreaSearch(buffer=120)` with `method="mle"`.'],
        solution="""
            lizards = cmr.datasets.load("horned_lizards", fallback="simulated")
            near = cmr.fit(lizards, cmr.AreaSearch(buffer=60), method="mle").summary()["estimate"]
            far = cmr.fit(lizards, cmr.AreaSearch(buffer=120), method="mle").summary()["estimate"]
            pd.DataFrame({"60 m": near, "120 m": far})
        """,
        claims=[
            'abs(near["N"] - 140) < 5 and abs(far["N"] - 235) < 5',
            '((far / near)[["N_plot", "D"]] - 1).abs().max() < 0.01',
        ],
    ),
    Code(
        "How does the edge effect shrink as a plot grows? For square plots of four sizes, make a "
        "table of the **effective area divided by the plot's own area**. Both are in hectares.",
        solution="""
            ratios = {}
            for side in [50, 100, 300, 1000]:
                plot = (0, 0, side, side)
                design = cmr.preview_design(plot=plot, D=30, p0=0.25, sigma=19, occasions=14)
                ratios[side] = design.effective_area / (side**2 / 10_000)
            ratios
        """,
        explanation="On the smallest plot you find over twice as many animals as live there. Even "
        "on a square kilometre, a complete-looking count includes some visitors.",
        hints=["A plot is `(0, 0, side, side)`.", "A hectare is 10,000 m²."],
        mistakes={
            ("(side**2 / 10_000)", "side**2"): "The plot's area is in m². Turn it into hectares.",
            (" / (side**2 / 10_000)", ""): "Those are the effective areas. Divide by the plot's.",
        },
        claims=["_[50] > 2", "1 < _[1000] < 1.1"],
    ),
]
