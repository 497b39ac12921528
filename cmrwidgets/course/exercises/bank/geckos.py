"""Questions on judging estimators against a known answer."""

from cmrwidgets.course.exercises import Choice, Code, Guide, Number, Prediction, Step

PREDICTIONS = [
    Prediction(
        "For November 1985 the reference is 194 geckos. Where will the estimates fall?",
        options=["Mostly below it", "Evenly on both sides", "Mostly above it"],
        answer="Mostly below it",
        outcome="Only the geometric estimator overshot. The narrowest intervals belong to those "
        "that treat all geckos alike, and they miss.",
        solution="""
            geckos = cmr.datasets.load("geckos", period="1985-11")
            cmr.estimate(geckos, seed=1).dropna(subset="upper")
        """,
        claims=[
            "list(_.index[_['estimate'] > 194]) == ['geometric']",
            "_.loc[(_['upper'] - _['lower']).idxmin(), 'upper'] < 194",
        ],
    ),
]

GUIDES = [
    Guide(
        [
            Step(
                "The red line is the reference. Find the estimates that fall short of it, and the "
                "one that overshoots. Does M0's interval reach it?"
            ),
            Step(
                "Under **Data**, step through the other *partly independent* periods. Is the same "
                "estimator always nearest?",
                "survey",
                "survey",
            ),
            Step(
                "Press **Many surveys**, which simulates a known population. Drag **Animals "
                "differ** to 0. Compare the **Bias** of Schnabel and the jackknife.",
                ("view", "Many surveys"),
                ("sd", 0),
            ),
            Step(
                "Now drag **Animals differ** to 1.5. Schnabel treats all animals alike: what "
                "happens to its **Coverage**?",
                ("sd", 1.5),
            ),
        ]
    ),
]

EXERCISES = [
    Number(
        "In March 1986, 137 geckos were caught: 56 once, 31 twice and the rest more often. Work "
        "out Chao's estimate by hand.",
        solution="""
            n, f1, f2 = 137, 56, 31
            n + f1**2 / (2 * f2)
        """,
        explanation="The reference was 196, so the lower bound is close this time.",
        hints=["The number missed is f₁² / (2 f₂).", "Add the geckos that were seen."],
        within=1,
        unit="geckos",
        mistakes={
            "f1**2 / (2 * f2)": "That is the number missed. Add those seen.",
            "n + f1**2 / f2": "Divide by *twice* the number caught twice.",
        },
        claims=[
            "abs(_ - cmr.estimate(cmr.datasets.load('geckos', period='1986-03'), 'chao')"
            ".loc['chao', 'estimate']) < 0.01"
        ],
    ),
    Number(
        "A gecko caught in a survey counts both in the data and in the reference, which may "
        "flatter the estimators. The paper's stricter test keeps only geckos that were caught on "
        'a later visit. Load the five periods with `reference="fully independent"`. What is the '
        "jackknife's **bias**, as a signed share such as 0.25?",
        solution="""
            periods = ["1985-11", "1986-01", "1986-03", "1986-11", "1987-01"]
            surveys = [
                cmr.datasets.load("geckos", period=period, reference="fully independent")
                for period in periods
            ]
            study = cmr.run_study({"geckos": surveys}, ["M0", "chao", "jackknife"], seed=1)
            m0, chao, jackknife = study.summary()["bias"]
            jackknife
        """,
        explanation="On this test the jackknife is too low in every period. It still beats Chao, "
        "and M0 is about 30% short. With real animals, expect even a good estimator to run low.",
        hints=["Copy the lesson's `run_study` cell, and add the keyword to `load`."],
        within=0.01,
        mistakes={
            "-jackknife": "Check the sign: an estimate that is too low has a negative bias.",
            "100 * jackknife": "That is the percentage. Divide it by 100.",
            "m0": "That is the row for M0.",
        },
        claims=[
            "m0 < chao < jackknife < 0 and abs(m0 + 0.3) < 0.02",
            "(study.to_dataframe().eval('estimate < truth')).all()",
        ],
    ),
    Choice(
        "The jackknife did well on the geckos. You use it on 200 animals that are all alike, with "
        "p = 0.25 on five occasions. On average it will be...",
        options={
            "too low": "That happens when animals differ a great deal. Here there are no shy "
            "animals to overlook.",
            "right, since it allows for more than it needs": "It does not estimate how much the "
            "animals differ. It takes many singles as a sign of many missed, whatever the cause.",
            "too high": "It adds shy animals that do not exist. Schnabel's estimator, which "
            "assumes that all are alike, is nearly unbiased here.",
        },
        answer="too high",
        hints=["In the widget, press **Many surveys** and set **Animals differ** to 0."],
        solution="""
            alike = cmr.Scenario("M0", N=200, occasions=5, p=0.25)
            study = cmr.run_study(
                {"alike": alike}, ["schnabel", "jackknife"], replicates=100, seed=1
            )
            schnabel, jackknife = study.summary()["bias"]
            schnabel, jackknife
        """,
        claims=["jackknife > 0.08", "abs(schnabel) < 0.03"],
    ),
    Choice(
        "Chao's interval held the reference in five surveys out of five. What does that show?",
        options={
            "Its coverage is at least 95%": "An interval that works only 70% of the time would "
            "still score five out of five in one study in six.",
            "It is encouraging, but five surveys are too few to say": "True coverage as low as "
            "55% would give this result one time in twenty. Simulation supplies the numbers, and "
            "field tests the realism: we need both.",
            "Its intervals are too wide": "A perfect 95% interval scores five out of five in "
            "about three studies out of four.",
        },
        answer="It is encouraging, but five surveys are too few to say",
        hints=["If coverage were 70%, what is the chance of five successes running?"],
        solution="""
            chance = {coverage: coverage**5 for coverage in (0.55, 0.7, 0.95)}
            chance
        """,
        claims=["round(1 / chance[0.55]) == 20", "round(1 / chance[0.7]) == 6"],
    ),
    Code(
        "Let the computer do Chao's sum for all five periods. Fill the table with each estimate "
        'as a **share of the reference**, which is `survey.truth["N"]`.',
        solution="""
            shares = {}
            for period in ["1985-11", "1986-01", "1986-03", "1986-11", "1987-01"]:
                survey = cmr.datasets.load("geckos", period=period)
                f1, f2 = survey.frequencies[:2]
                chao = survey.n_individuals + f1**2 / (2 * f2)
                shares[period] = chao / survey.truth["N"]
            shares
        """,
        explanation="A lower bound should stay under 1, and in the first three periods it does. "
        "In the last two it is above, which suggests that those references are incomplete.",
        hints=["The number seen is `survey.n_individuals`.", "In Python, f₁² is `f1**2`."],
        mistakes={
            ("(2 * f2)", "2 * f2"): "Put brackets round `2 * f2`, or Python multiplies by f₂.",
            ("survey.n_individuals + ", ""): "That is the number missed. Add those seen.",
            (' / survey.truth["N"]', ""): "Those are the estimates. Divide by the reference.",
        },
        claims=["[share > 1 for share in _.values()] == [False] * 3 + [True] * 2"],
    ),
]
