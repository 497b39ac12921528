"""Questions on data augmentation and on reading MCMC output."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from cmrwidgets.course.exercises import Choice, Code, Guide, Number, Prediction, Step

_TOO_FEW = (
    "Too few rows are switched on. In step 1, did you divide by the chance of an empty row? In "
    "step 2, the failures are only the M − N rows that are off."
)
_SWEEPS = 10_000
# The second has few recaptures, so that a slip which the lizards would forgive still shows.
_SURVEYS = {"the lizards": (68, 134, 14, 150), "a small survey": (20, 28, 4, 90)}


def _run_sampler(gibbs: Callable[..., ArrayLike]) -> dict[str, float]:
    if not callable(gibbs):
        raise ValueError("Give the function itself, with no brackets: `check(gibbs)`.")
    found = {}
    for name, survey in _SURVEYS.items():
        try:
            draws = np.asarray(gibbs(*survey, _SWEEPS), dtype=float)
        except Exception as error:
            raise ValueError(
                f"`gibbs{(*survey, _SWEEPS)}` stopped with `{error!r}`. Check that each chance "
                "lies between 0 and 1, and that no count of failures is negative."
            ) from None
        if draws.shape != (_SWEEPS,):
            raise ValueError("Return one draw of N for each sweep.")
        found[f"the mean of N for {name}"] = draws.mean()
        found[f"the upper quartile of N for {name}"] = np.quantile(draws, 0.75)
    return found


PREDICTIONS = [
    Prediction(
        "Suppose that we raise M from 150 to 300, and so offer the model many more rows to switch "
        "on. What will the estimate of N do?",
        options=["It will double.", "It will rise a little.", "It will stay the same."],
        answer="It will stay the same.",
        outcome="It is about 83 at both. The extra rows just stay switched off.",
        solution="""
            lizards = cmr.datasets.load("horned_lizard_frequencies")
            [cmr.fit(lizards, "M0", M=M, seed=1).draws["N"].mean() for M in (150, 300)]
        """,
        claims=["np.allclose(_, 83.4, atol=0.6)"],
    ),
]

GUIDES = [
    Guide(
        [
            Step(
                "M starts at 80. Look at the shape of the posterior of N, and read the message "
                "about it."
            ),
            Step(
                "Drag **M** slowly up to 150, and then on to 300. When does **Estimate** stop "
                "changing?",
                ("M", 150),
                ("M", 300),
            ),
            Step(
                "Go back to 150, and watch the chart on the right. What happens to ψ?", ("M", 150)
            ),
        ]
    ),
    Guide(
        [
            Step(
                "Press **One step** three times, to go once round. See what each step draws, and "
                "what it uses.",
                "One step",
                "One step",
                "One step",
            ),
            Step(
                "Press **One sweep** a few times. Each adds one value of N to the pile.",
                "One sweep",
                "One sweep",
            ),
            Step("Press **Play**. What shape does the pile take?", "Play"),
        ]
    ),
]

EXERCISES = [
    Number(
        "With M = 150, the lizards gave N ≈ 83 and ψ ≈ 0.56. What will **ψ** be with M = 500? "
        "Work it out first, then check by fitting.",
        solution="""
            lizards = cmr.datasets.load("horned_lizard_frequencies")
            table = cmr.fit(lizards, "M0", M=500, seed=1).summary()
            table.loc["psi", "estimate"]
        """,
        explanation="N is still about 83, and 83 of 500 rows is 0.17. Only the bookkeeping moved.",
        hints=["Does N change when M is already large enough?", "ψ is about N / M."],
        within=0.01,
        mistakes={
            "table.loc['N', 'estimate'] / 150": "That would make 280 lizards. It is N that stays "
            "the same, and ψ that adjusts.",
            "lizards.n_individuals / 500": "That counts only the rows that were seen. The missed "
            "lizards are real too.",
        },
        claims=["abs(table.loc['N', 'estimate'] - 83) < 1.5"],
    ),
    Number(
        "Be the sampler. In one sweep ψ = 0.5 and p = 0.2, in a survey of **three** occasions. "
        "What is the probability that an all-zero row is switched on?",
        solution="""
            psi, p = 0.5, 0.2
            real_but_missed = psi * (1 - p) ** 3
            not_real = 1 - psi
            real_but_missed / (real_but_missed + not_real)
        """,
        explanation="It is less than ψ, because never being caught is some evidence against "
        "being real. With more occasions, or a higher p, the evidence grows.",
        hints=[
            "A row can be empty in two ways. Find the probability of each.",
            "Real and missed three times: 0.5 × 0.8³. Not real: 0.5. What share is the first?",
        ],
        within=0.01,
        mistakes={
            "real_but_missed": "That is the chance of being real and missed. We already know "
            "that the row is empty, so divide by the chance of an empty row.",
            "psi": "That is the chance before looking at the row. Three misses should lower it.",
        },
    ),
    Choice(
        "A colleague saw 68 lizards and used M = 75. She gets N = 74 (interval 71–75), with an "
        "R-hat of 1.00 and 3,000 effective draws. What should she do?",
        options={
            "Report it: the chains have converged.": "They have converged, but on a posterior "
            "that is cut off. Compare the upper limit with M.",
            "Run longer chains.": "More draws would draw the same cliff more smoothly. No draw "
            "can be above 75.",
            "Raise M and fit again.": "The interval ends exactly at M, so the ceiling has set "
            "the answer. With room to spare, the interval runs from about 74 to 96.",
        },
        answer="Raise M and fit again.",
        hints=["What is the largest N that her model allows?"],
        solution="""
            lizards = cmr.datasets.load("horned_lizard_frequencies")
            cramped = cmr.fit(lizards, "M0", M=75, seed=1)
            roomy = cmr.fit(lizards, "M0", seed=1)
            cramped.plot() | roomy.plot()
        """,
        claims=[
            "cramped.summary().loc['N', 'upper'] == 75",
            "abs(roomy.summary().loc['N', 'upper'] - 96) <= 2",
        ],
    ),
    Number(
        "A reserve manager will act if there are **fewer than 80** lizards. Under M0, what is "
        "the probability of that?",
        solution="""
            lizards = cmr.datasets.load("horned_lizard_frequencies")
            N = cmr.fit(lizards, "M0", M=150, seed=1).draws["N"]
            (N < 80).mean()
        """,
        explanation="About one chance in four. The best estimate is above 80, but that alone "
        "would have hidden a real risk from the manager.",
        hints=[
            'Use the draws, `roomy.draws["N"]`.',
            "`N < 80` is True or False for each draw, and `.mean()` gives the share of Trues.",
        ],
        within=0.035,
        mistakes={
            "(N >= 80).mean()": "That is the probability of 80 or more.",
            "(N <= 80).mean()": "That includes exactly 80. Use `<` and not `<=`.",
        },
        claims=["0.2 < _ < 0.3"],
    ),
    Code(
        "Write the sampler yourself. The function in the next cell makes the three steps of a "
        "sweep, but each step has a gap. Fill them in. `rng.beta(1 + yes, 1 + no)` draws a "
        "probability to suit so many successes and failures.",
        solution="""
            def gibbs(n, captures, T, M, sweeps):
                rng = np.random.default_rng(1)
                psi, p, draws = 0.5, 0.5, []
                for _ in range(sweeps):
                    real_but_missed = psi * (1 - p) ** T
                    switched_on = real_but_missed / (real_but_missed + 1 - psi)
                    N = n + rng.binomial(M - n, switched_on)
                    psi = rng.beta(1 + N, 1 + M - N)
                    p = rng.beta(1 + captures, 1 + N * T - captures)
                    draws.append(N)
                return np.array(draws)

            gibbs
        """,
        explanation="You have written a **Gibbs sampler**, and it finds the right posterior for "
        "the lizards and for a second survey. Try `gibbs(68, 134, 14, 150, 4000).mean()`. "
        "Programs such as BUGS and JAGS do the same for larger models.",
        hints=[
            "Step 1 is the formula above: real but missed, as a share of both ways to be empty.",
            "For ψ, the successes are the N rows that are on. The failures are the other rows.",
            "For p, N animals each had T chances. The failures are the chances with no capture.",
        ],
        observe=_run_sampler,
        within=0.06,
        mistakes={
            (" / (real_but_missed + 1 - psi)", ""): _TOO_FEW,
            ("1 + M - N", "1 + M"): _TOO_FEW,
            ("N * T - captures", "n * T - captures"): "Step 3 forgets the animals that were "
            "missed. They failed on every occasion too, so count all N.",
            ("N * T - captures", "M * T - captures"): "In step 3, rows that are off are not "
            "animals, and had no chance of capture. Count only the N that are on.",
            ("N * T - captures", "N * T"): "In step 3, N × T counts every chance. Take away those "
            "that ended in a capture.",
        },
        claims=[
            "abs(gibbs(68, 134, 14, 150, 20_000).mean() - cmr.fit("
            "cmr.datasets.load('horned_lizard_frequencies'), 'M0', M=150, seed=1"
            ").draws['N'].mean()) < 0.6"
        ],
    ),
]
