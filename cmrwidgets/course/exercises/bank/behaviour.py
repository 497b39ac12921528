"""Questions on behavioural responses and removal sampling."""

from cmrwidgets.course.exercises import Choice, Code, Guide, Number, Prediction, Step

PREDICTIONS = [
    Prediction(
        "Once caught, animals become much keener to enter a trap. What will M0 make of them?",
        options=[
            "N too high, with a wide interval",
            "N too low, with a wide interval",
            "N too low, with a narrow interval",
        ],
        answer="N too low, with a narrow interval",
        outcome="So many recaptures persuade M0 that it has seen nearly everyone. It is wrong, "
        "and sure of itself.",
        solution="""
            survey = cmr.simulate("Mb", N=200, occasions=6, p=0.25, response=1.5, seed=1)
            cmr.fit(survey, "M0", seed=1).summary().loc["N"]
        """,
        claims=["_['upper'] < 200", "_['upper'] - _['lower'] < 20"],
    ),
]

GUIDES = [
    Guide(
        [
            Step(
                "Drag **Behaviour** to 1.5, to make the animals trap-happy. Is **True N** inside "
                "M0's interval?",
                ("response", 1.5),
            ),
            Step(
                "Drag it slowly to −1.5, to make them trap-shy. Watch **Seen** as well as "
                "**Estimate**.",
                ("response", -1.5),
            ),
            Step(
                "Switch **Fitted model** to **Mb**, and drag **Behaviour** back to 1.5. What does "
                "the estimate do now?",
                ("model", "Mb"),
                ("response", 1.5),
            ),
            Step("Still with Mb, lower **p** to 0.10. What becomes of the interval?", ("p", 0.1)),
        ],
        [("model", ["M0", "Mb"])],
    ),
]

EXERCISES = [
    Choice(
        "Warblers learn where the mist nets stand, and avoid them after one capture. You fit M0. "
        "What should you expect?",
        options={
            "N is too high.": "Shy birds give few recaptures. M0 takes that to mean a low p for "
            "every bird, and so a great many that were missed.",
            "N is too low.": "That is what trap-happy animals do. Are recaptures too common "
            "here, or too rare?",
            "N is right, since first captures are unaffected.": "They are unaffected, but M0 "
            "does not keep them apart. It uses the recaptures to estimate p.",
        },
        answer="N is too high.",
        hints=["What does M0 conclude when it sees few recaptures?"],
        solution="""
            warblers = cmr.simulate("Mb", N=200, occasions=6, p=0.3, c=0.1, seed=1)
            cmr.fit(warblers, "M0", seed=1).summary().loc["N"]
        """,
        claims=["_['lower'] > 200"],
    ),
    Number(
        "Can Mb work with only **two** occasions? You catch 60 crayfish on the first night, and "
        "36 *new* ones on the second. Find p from the fall in new animals. What is N?",
        solution="""
            first, second = 60, 36
            p = 1 - second / first
            first / p
        """,
        explanation="So two occasions are just enough: three counts (first night, new, recaught) "
        "for three unknowns (N, p, c). But nothing is left over to check the model, and the "
        "answer is fragile. With 45 new crayfish it would be 240, and with 60, infinite.",
        hints=[
            "You expect N × p on the first night, and N × (1 − p) × p new ones on the second.",
            "So 36 / 60 is 1 − p. Then N = 60 / p.",
        ],
        within=1,
        mistakes={
            "first + second": "That is the number seen. Some escaped on both nights.",
            "first / (second / first)": "36 / 60 is the chance of being missed. p is the rest.",
        },
        claims=["round(60 / (1 - 45 / 60)) == 240"],
        unit="crayfish",
    ),
    Choice(
        "The second night of that crayfish survey was colder, so you would like to fit **Mtb**, "
        "with both time and behaviour. What can two occasions tell you about N?",
        options={
            "As much as before, with a wider interval.": "Count the unknowns: N, a p for each "
            "night, and the response. Then count the numbers in the data.",
            "Enough, if you catch thousands of crayfish.": "More animals make the three counts "
            "more precise. There are still only three of them.",
            "Only that it is at least the number seen.": "Three counts cannot fix four unknowns. "
            "Fewer new crayfish might mean that few were left, or that the cold kept them in. "
            "N is not *identifiable*, and `cmr.fit` warns of it. You need a third occasion.",
        },
        answer="Only that it is at least the number seen.",
        hints=[
            "The possible histories are 10, 01 and 11. How many parameters does Mtb have?",
            "Simulate a survey with `occasions=2`, fit Mtb and read the warning.",
        ],
        solution="""
            crayfish = cmr.simulate("Mtb", N=150, occasions=2, p=[0.4, 0.3], response=1, seed=1)
            fit = cmr.fit(crayfish, "Mtb", method="mle")
            fit.warnings
        """,
        claims=["any('identif' in warning for warning in fit.warnings)"],
    ),
    Number(
        "Four equal passes along a netted stream remove 88, 51, 33 and 18 trout. By maximum "
        "likelihood, how many trout are **still in the water**?",
        solution="""
            catches = [88, 51, 33, 18]
            fit = cmr.fit(cmr.Removals(catches), cmr.Removal(), method="mle")
            N = fit.summary().loc["N", "estimate"]
            N - sum(catches)
        """,
        explanation="Each pass takes about 40% of what is left, so even four passes leave about "
        "one trout in eight.",
        hints=[
            'Fit `cmr.Removal()` to `cmr.Removals([...])`, with `method="mle"`.',
            "N counts the trout at the start, including those in your buckets.",
        ],
        within=2,
        mistakes={"N": "That is the number at the start. Take away those that you removed."},
        claims=["0.37 < fit.summary().loc['p', 'estimate'] < 0.43", "0.11 < _ / N < 0.14"],
        unit="trout",
    ),
    Code(
        "Put numbers to what you saw in the simulator. For each of three responses, the next cell "
        "simulates 1,000 animals. Fit **M0** by maximum likelihood, and put its estimate of N in "
        "the table.",
        solution="""
            estimates = {}
            for response in [-1, 0, 1]:
                survey = cmr.simulate("Mb", N=1000, occasions=5, p=0.25, response=response, seed=1)
                fit = cmr.fit(survey, "M0", method="mle")
                estimates[response] = fit.summary().loc["N", "estimate"]
            estimates
        """,
        explanation="Shyness does far more harm than the same amount of happiness. M0 can never "
        "go below the number seen, but there is no limit to how high it can go.",
        hints=[
            'The fit is `cmr.fit(survey, "M0", method="mle")`.',
            '`fit.summary().loc["N", "estimate"]` picks one number out of its table.',
        ],
        within=0.001,
        mistakes={
            ('survey, "M0"', 'survey, "Mb"'): "Those are from Mb, which is the right model. Fit "
            "M0, to see what ignoring the response does.",
            ('loc["N"', 'loc["p"'): "That is the row `p`. Read the row `N`.",
        },
        claims=["_[-1] - 1000 > 2 * (1000 - _[1]) > 0"],
    ),
]
