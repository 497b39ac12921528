"""Counts that the likelihood sums out: N in each group, and which listed candidates are there."""

import itertools
from collections.abc import Callable

import numpy as np
from scipy.special import expit, softmax

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.compiling import jit
from cmrwidgets.compiled.kernels import Kernel, call_kernel, kernel_pointer
from cmrwidgets.compiled.slots import view
from cmrwidgets.compiled.tables import Tables
from cmrwidgets.models.closed import rows
from cmrwidgets.models.closed import slots as at
from cmrwidgets.models.closed.design import Design
from cmrwidgets.models.closed.packing import build_tables
from cmrwidgets.models.family import Sample


def read_rows(kernel: Kernel, tables: Tables, theta: Floats) -> Floats:
    """Run a kernel at each row of θ, and return the log probability of each row of the tables."""
    theta, (data, _scratch) = np.array(theta, dtype=float, order="C", ndmin=2), tables.for_thread()
    found = np.empty((len(theta), tables.size(at.VALUES)))
    _read_rows(kernel_pointer(kernel), theta, data, np.empty((0, 0)), found)
    return found


@jit
def _read_rows(kernel: int, theta: Floats, data: Ints, none: Floats, found: Floats) -> None:
    for row in range(len(theta)):
        call_kernel(kernel, theta[row], data, none)
        for i in range(found.shape[1]):
            found[row, i] = view(data, at.VALUES)[i]


def named_sizes(labels: list[str], by_group: Floats) -> dict[str, Floats]:
    """Name the groups' sizes, (rows, groups), and add their ratios."""
    sizes = {f"N[{label}]": by_group[:, g] for g, label in enumerate(labels)}
    # Later levels go on top, so that the sex ratio is males to females.
    pairs = itertools.combinations(list(sizes), 2)
    return sizes | {f"{top}/{bottom}": sizes[top] / sizes[bottom] for bottom, top in pairs}


class LatentCounts:
    """Works out N, its split among groups, and the ratios, for any method of fitting.

    `chances` gives the p* of each seen animal or listed candidate for rows of θ.
    """

    def __init__(self, design: Design, kernel: Kernel, chances: Callable[[Floats], Floats]) -> None:
        self._design, self._kernel, self._chances = design, kernel, chances
        seen = design.seen
        self._labels = seen.grouping.labels if seen.grouping and design.model.groups else []
        self.counted = {"N": float(seen.n)}
        if self._labels:
            self._member = design.factors[0].codes[:, None] == np.arange(len(self._labels))
            self._known = self._member[: seen.n].sum(axis=0)
            self.counted |= {f"N[{g}]": n for g, n in zip(self._labels, self._known, strict=True)}

    def sizes(self, sample: Sample) -> dict[str, Floats]:
        """Return N and, with groups, each one's N and their ratios."""
        n, total = self._design.seen.n, sample.N
        if self._design.seen.candidates:
            present = self._presence(sample.theta)
            if sample.rng is not None:
                present = (sample.rng.random(present.shape) < present).astype(float)
            total = n + present.sum(axis=1)
        if not self._labels:
            return {"N": total}
        if self._design.seen.candidates:
            by_group = self._known + present @ self._member[n:]
        elif not self._design.modelled:
            by_group = 1 / self._chances(sample.theta) @ self._member
        else:
            numbers, chances = self._unassigned(sample)
            if sample.rng is None:
                by_group = self._known + (numbers[..., None] * chances).sum(axis=1)
            else:
                drawn = sample.rng.multinomial(numbers.astype(np.int64), chances)
                by_group = self._known + drawn.sum(axis=1)
        return {"N": total} | named_sizes(self._labels, by_group.astype(float))

    def variances(self, best: Sample) -> dict[str, float]:
        """Return the variance of each count given θ and, if it is a parameter, N."""
        seen = self._design.seen
        if self._design.modelled:
            if not self._labels:
                return {}
            numbers, chances = (part[0] for part in self._unassigned(best))
            covariance = np.diag(numbers @ chances) - (numbers * chances.T) @ chances
            variances = {}
        else:
            if seen.candidates:
                present = self._presence(best.theta)[0]
                each = np.concatenate([np.zeros(seen.n), present * (1 - present)])
            else:
                chance = self._chances(best.theta)[0]
                each = seen.counts * (1 - chance) / chance**2
            variances = {"N": float(each.sum())}
            if not self._labels:
                return variances
            covariance = np.diag(each @ self._member)
        sizes = self.sizes(best)
        centre = np.array([sizes[f"N[{label}]"][0] for label in self._labels])
        nudged = named_sizes(self._labels, centre + 1e-6 * np.eye(len(centre)))
        slopes = {name: (value - sizes[name][0]) / 1e-6 for name, value in nudged.items()}
        return variances | {name: float(s @ covariance @ s) for name, s in slopes.items()}

    def _presence(self, theta: Floats) -> Floats:
        return candidate_presence(self._design, theta, self._chances(theta))

    def _unassigned(self, sample: Sample) -> tuple[Floats, Floats]:
        """Return the numbers of animals of unknown group, by kind, and each kind's chances."""
        design = self._design
        unknown = rows.history_rows(design)[design.factors[0].codes < 0]
        missed = rows.uncaught_rows(design, *rows.unknown_covariates(design), at.HISTORY)
        kinds, groups = missed + unknown, len(self._labels)
        supposed = kinds[np.arange(len(kinds.counts)).repeat(groups)]
        supposed.codes[:, 0] = np.arange(len(supposed.counts)) % groups
        tables, place = build_tables(design, supposed)
        places, kind = np.unique(place.reshape(-1, groups), axis=0, return_inverse=True)
        logs = read_rows(self._kernel, tables, sample.theta)[:, places]
        numbers = np.tile(np.bincount(kind.ravel()).astype(float), (len(sample.N), 1))
        numbers[:, kind.flat[0]] = sample.N - design.seen.n
        return numbers, softmax(logs, axis=2)


def candidate_presence(design: Design, theta: Floats, chances: Floats) -> Floats:
    """Return the chance that each listed candidate was there, given that it was not seen."""
    psi = expit(theta[:, design.index["psi"], None])
    return psi * (1 - chances) / (1 - psi * chances)
