"""Questions on survival, and the dippers."""

from cmrwidgets.course.exercises import Choice, Code, Guide, Number, Prediction, Step

PREDICTIONS = [
    Prediction(
        "Survival is 0.75. We set fewer traps, so that p falls from 0.9 to 0.3. What happens to "
        "the model's estimate of survival?",
        options=["It falls to about a third", "It stays, but is less precise", "It rises"],
        answer="It stays, but is less precise",
        outcome="The share caught next time fell to a third, but the model put that down to p.",
        solution="""
            truth = {"N": 550, "occasions": 8, "phi": 0.75, "entry": 50 / 550, "seed": 1}
            surveys = [cmr.simulate(cmr.JollySeber(), p=p, **truth) for p in (0.9, 0.3)]
            many, few = (cmr.fit(s, cmr.CJS(), method="mle").summary().loc["phi"] for s in surveys)
        """,
        claims=["abs(many.estimate - few.estimate) < 0.05", "few.se > 1.5 * many.se"],
    ),
    Prediction(
        "A dipper was caught in the sixth year, but not in the seventh and last. What is the "
        "chance that it was still alive then?",
        options=["About one in ten", "About a half", "About nine in ten"],
        answer="About one in ten",
        outcome="A living dipper is so rarely missed that most of the missing ones are dead.",
        solution="""
            dippers = cmr.datasets.load("dippers", fallback="simulated")
            alive = cmr.fit(dippers, cmr.CJS(), method="mle").still_alive()[7]
            alive[alive < 1].max()
        """,
        claims=["0.08 < _ < 0.125"],
    ),
]

GUIDES = [
    Guide(
        [
            Step("Each line is one animal's life. Find one that was missed and then caught again."),
            Step(
                "Switch to **What we saw**. After an animal's last capture, only a chance is left.",
                ("truth", False),
            ),
            Step(
                "Raise **Capture** to 0.9, then lower it to 0.3. Watch **Caught next time**, and "
                "the estimate of survival.",
                ("p", 0.9),
                ("p", 0.3),
            ),
            Step("Now lower **Survival** to 0.5. Does the model notice?", ("phi", 0.5)),
        ]
    ),
    Guide(
        [
            Step(
                "In the m-array, read along row 4. Of the birds released in year 4, how many were "
                "next caught in year 5? And later?"
            ),
            Step("On the left, find a bird last caught in year 6. Read its chance of being alive."),
            Step(
                "Show **Survival**, and choose the model **Survival by time**. Which two intervals "
                "were the worst?",
                ("view", "rates"),
                ("model", "Survival by time"),
            ),
        ],
        controls=[
            "Other animals",
            ("view", ["m_array", "rates"]),
            ("model", ["Constant survival", "Survival by time", "Survival by sex"]),
        ],
    ),
]

EXERCISES = [
    Number(
        "Survival is 0.8 and p is 0.5. An animal is marked on the first of three occasions. What "
        "is the probability of the history `101`?",
        solution="""
            phi, p = 0.8, 0.5
            phi * (1 - p) * phi * p
        """,
        explanation="It survived and was missed, then survived and was caught. The first capture "
        "counts for nothing, because the model starts there.",
        hints=["There are two intervals, and it survived both.", "Multiply four chances."],
        within=0.002,
        mistakes={
            "p * phi * (1 - p) * phi * p": "Leave out the first capture: it is taken as given.",
            "phi * (1 - p) * p": "It had to survive both intervals.",
        },
    ),
    Number(
        "With the same rates, an animal is caught on the last occasion but one, and not on the "
        "last. What is the chance that it is still alive?",
        solution="""
            phi, p = 0.8, 0.5
            missed, dead = phi * (1 - p), 1 - phi
            missed / (missed + dead)
        """,
        explanation="This is Bayes' rule: one story's share of the two that fit. It is far above "
        "the dippers' chance, because these animals are easier to miss and harder to kill.",
        hints=["Two stories fit: dead, or alive and missed.", "Divide one by the sum of both."],
        within=0.01,
        mistakes={
            "missed": "That is the chance of being alive and missed. Divide by both stories' sum.",
            "phi": "That was the chance before we failed to catch it.",
            "dead / (missed + dead)": "That is the chance that it is dead.",
        },
    ),
    Choice(
        "You ring warblers at a site where many only stop for a day on their way north. Which "
        "test should fail, and what happens to `phi` if you ignore it?",
        options={
            "2.CT, and phi is too high": "2.CT asks whether a capture changes the next chance of "
            "capture. These birds never have a next chance.",
            "3.SR, and phi is too low": "Newly ringed birds include the transients, which never "
            'return and so count as dead. `phi="~ tsm"` gives the residents their own rate.',
            "None: the model puts it down to p": "p comes from birds that are seen again later, "
            "and transients never are.",
        },
        answer="3.SR, and phi is too low",
        hints=["Are newly ringed birds as likely to be seen again as the others?"],
    ),
    Code(
        "Was the dippers' survival rising or falling steadily? Fit that model by maximum "
        "likelihood, with a constant p. In a formula, `Time` with a capital T is a trend.",
        solution="""
            dippers = cmr.datasets.load("dippers", fallback="simulated")
            cmr.fit(dippers, cmr.CJS(phi="~ Time"), method="mle")
        """,
        explanation="The interval of `beta_phi[Time]` includes 0. Two bad years early on tilt the "
        "line upwards a little, but the flood describes them better.",
        hints=['The flood model was `cmr.CJS(phi="~ flood")`.'],
        mistakes={
            ("~ Time", "~ time"): "With a small t, every interval gets its own survival.",
            ('phi="', 'p="'): "That puts the trend on capture. Put it on `phi`.",
        },
        claims=[
            "_.summary().lower['beta_phi[Time]'] < 0 < _.summary().estimate['beta_phi[Time]']",
            "_.aicc > cmr.fit(dippers, cmr.CJS(phi='~ flood'), method='mle').aicc",
        ],
    ),
]
