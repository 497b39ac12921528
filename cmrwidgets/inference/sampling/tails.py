"""N's upper tail: whether M leaves room for it, and whether the data bound it."""

import numpy as np

from cmrwidgets.arrays import Floats

_ROUND_NUMBERS = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])
# Upper limit over median. Past the first, the likelihood at N = ∞ is within a one-sided 5% test
# of its peak; the 1/N prior with no information at all gives 20.
_UNBOUNDED_REACH, _WIDE_REACH = 8.0, 3.0
_HEAVIEST_TAIL = 0.4  # Pareto shape; from 0.5 the variance is infinite


def round_up(value: float) -> int:
    """Return the next round number, such as 150, 200 or 250."""
    power = 10 ** np.floor(np.log10(max(value, 10)))
    return int(power * _ROUND_NUMBERS[np.searchsorted(_ROUND_NUMBERS, value / power - 1e-9)])


def largest_automatic_M(n: int) -> int:
    """Return the M beyond which the data are taken not to bound N."""
    return round_up(max(500 * n, 10_000))


def _share_in_top(parts: int, N: Floats, n: int, M: int) -> float:
    """Return the share of draws in the highest of so many equal parts of the room from n to M."""
    return float(np.mean(M - (M - n) / parts <= N))


def wants_more_room(N: Floats, n: int, M: int) -> bool:
    """Say whether an automatic M should rise. It is stricter than `is_cut_off`."""
    return _share_in_top(4, N, n, M) > 0.0025


def may_level_off(N: Floats, n: int, M: int) -> bool:
    """Say whether a tail that is already long deserves a look with more room.

    A tail that levels off holds little below a modest M, and most of the posterior below a large
    one. It can pass `wants_more_room` by luck, so this asks for half as much.
    """
    return 10 * n < M < largest_automatic_M(n) and _share_in_top(4, N, n, M) > 0.00125


def is_cut_off(N: Floats, n: int, M: int) -> bool:
    """Say whether the posterior still has weight in the last tenth of the room below M."""
    return _share_in_top(10, N, n, M) > 0.004


def is_heavy(draws: Floats) -> bool:
    """Say whether positive draws have too long a tail for their mean to settle."""
    ordered = np.sort(draws, axis=None)
    lower, upper = ordered[[len(ordered) // 40, -1 - len(ordered) // 40]]
    if not lower > 0:
        return False
    shape = np.log(ordered[-1 - len(ordered) // 40 :] / upper).mean()  # Hill's estimate
    return bool(shape > _HEAVIEST_TAIL or ordered.std() > 0.6 * (upper - lower) + 0.02 * upper)


def is_unbounded(N: Floats, n: int, M: int | None, automatic: bool = False) -> bool:
    """Say whether the data set no upper limit on N. M is None if the prior sets none either."""
    if M is not None and (automatic or largest_automatic_M(n) <= M) and wants_more_room(N, n, M):
        return True
    return reaches_too_far(*np.quantile(N, [0.5, 0.975]))


def reaches_too_far(median: float, upper: float) -> bool:
    """Say whether an upper limit is so far out that it comes from the priors alone."""
    return bool(upper > _UNBOUNDED_REACH * median)


def is_wide(median: float, upper: float) -> bool:
    """Say whether an interval is too wide for its estimate to stand without a warning."""
    return bool(upper > _WIDE_REACH * median)


def size_warnings(N: Floats, n: int, M: int | None, automatic: bool) -> list[str]:
    """Return a warning if M or the priors, and not the data, set the upper end of N."""
    lower, median, upper = np.quantile(N, [0.025, 0.5, 0.975])
    if is_unbounded(N, n, M, automatic):
        cures = " or a simpler model" if M is None else ", a simpler model or the 1/N prior"
        return [
            f"The data do not bound N: it is at least {lower:,.0f}, and any other figure comes "
            f"from the priors. Report that limit alone. More occasions{cures} may give an estimate."
        ]
    if M is not None and is_cut_off(N, n, M):
        return [
            f"The posterior of N is cut off at M = {M:,}, so the estimate is too low. "
            f"Raise M to {round_up(2 * M):,} or more, or leave it out."
        ]
    if is_wide(median, upper):
        return [
            f"N is poorly determined: it has a long upper tail, to {upper / median:.0f} times its "
            "median. Report the median with its whole interval, and add occasions if you can."
        ]
    if M is not None and N.std() > 0.6 * (upper - lower) + 1:
        return [
            "The posterior of N has a long upper tail, so its mean and SD depend on M. "
            "Report the median and the interval, and compare with the default priors."
        ]
    return []
