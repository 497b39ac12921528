"""The spatial likelihoods written the obvious way, to check the kernels."""

import numpy as np
import shapely
from scipy import stats
from scipy.special import expit, logsumexp


def chance_of(survey, session, cells, y, at_risk, curve):
    """Return ln P(y) by cell. curve(occasion, past captures, distances) gives p or the count."""
    traps, usage = survey.traps.query("session == @session"), survey.usage[session]
    distance = np.hypot(*(cells[[z]].to_numpy() - traps[z].to_numpy() for z in "xy"))
    total = np.zeros(len(cells))
    for k in range(at_risk):
        p = curve(k, y[:k], distance)
        if survey.detector == "count":
            total += stats.poisson.logpmf(y[k], usage[:, k] * p).sum(axis=1)
            continue
        hazard = -usage[:, k] * np.log1p(-p)
        if survey.detector == "proximity":
            total += np.where(y[k], np.log(-np.expm1(-hazard)), -hazard).sum(axis=1)
        elif y[k].any():
            whole = hazard.sum(axis=1)
            total += np.log(-np.expm1(-whole) * hazard[:, y[k].argmax()] / whole)
        else:
            total -= hazard.sum(axis=1)
    return total


def histories(survey, session):
    """Yield each animal's rows, its captures by occasion and trap, and its occasions at risk."""
    names, occasions = (
        list(survey.traps.query("session == @session").trap),
        survey.occasions[session],
    )
    captures = survey.to_dataframe().query("session == @session")
    for _, rows in captures.groupby("individual", sort=False):
        y = np.zeros((occasions, len(names)), dtype=int)
        y[rows.occasion - 1, [names.index(trap) for trap in rows.trap]] = rows["count"]
        yield rows, y, rows.occasion.max() if rows.removed.any() else occasions


def trap_terms(survey, model, problem, theta):
    """Return log weights by (session, group, cell): one array an animal, the unseen, everyone."""
    value = dict(zip((p.name for p in problem.parameters), theta, strict=True))
    groups = problem.groups or (None,)
    all_cells = np.concatenate([s.cells.get("cover", s.cells.x) for s in problem.spaces])
    animals, unseen, everyone = [], [], []

    def pick(name, session, group):
        labels = [f"{session}, {group}", group] if group else []
        labels += [session] if name.replace("lambda0", "p0") in model.by_session else []
        return next(value[k] for k in [*(f"{name}[{x}]" for x in labels), name] if k in value)

    def log_history(session, group, cells, y, at_risk):
        traps, sigma = survey.traps.query("session == @session"), pick("sigma", session, group)

        def curve(k, past, distance):
            name = "lambda0" if survey.detector == "count" else "p0"
            own = model.time and not model.groups
            eta = value[f"{name}[{k + 1}]"] if own else pick(name, session, group)
            eta = np.full(len(traps), np.log(eta) if name == "lambda0" else eta)
            eta += value.get(f"beta[occasion {k + 1}]", 0)
            if model.trap_covariates:
                eta += value["beta[bait]"] * (traps.bait - survey.traps.bait.mean()).to_numpy()
            if model.occasion_covariates:
                rain = survey.occasion_covariates.rain
                eta += value["beta[rain]"] * (rain[k] - rain.mean())
            states = {"permanent": past.any(), "immediate": past[-1:].any(), "trap": past.any(0)}
            eta += value.get("response", 0) * states.get(model.behaviour, 0)
            scaled = distance / sigma
            falls = scaled if model.detection == "exponential" else scaled**2 / 2
            return (np.exp(eta) if name == "lambda0" else expit(eta)) * np.exp(-falls)

        return chance_of(survey, session, cells, y, at_risk, curve)

    for s, (session, space) in enumerate(zip(survey.sessions, problem.spaces, strict=True)):
        cells, occasions = space.cells, survey.occasions[session]
        weight = np.log(cells.area.to_numpy()) + value.get("trend", 0) * s
        weight += value.get(f"beta[session {session}]", 0)
        if model.habitat:
            weight += value["beta[cover]"] * (cells.cover.to_numpy() - all_cells.mean())
        share = expit(value[f"share[{groups[0]}]"]) if problem.groups else 1
        weights = [weight + np.log(part) for part in (share, 1 - share)[: len(groups)]]
        names = list(survey.traps.query("session == @session").trap)
        blank = np.zeros((occasions, len(names)), dtype=int)
        everyone.append(np.array(weights))
        unseen.append(
            everyone[-1] + [log_history(session, g, cells, blank, occasions) for g in groups]
        )
        for rows, y, at_risk in histories(survey, session):
            terms = everyone[-1] + [log_history(session, g, cells, y, at_risk) for g in groups]
            if model.groups and rows.sex.notna().all():
                terms[1 - groups.index(rows.sex.iloc[0])] = -np.inf
            animals.append(terms)
    return animals, np.hstack(unseen), np.hstack(everyone)


def trap_likelihood(survey, model, problem, theta):
    with np.errstate(divide="ignore", invalid="ignore"):
        animals, unseen, everyone = trap_terms(survey, model, problem, theta)
    total = logsumexp(everyone)
    return sum(logsumexp(a) - total for a in animals), np.log(-np.expm1(logsumexp(unseen) - total))


def chance_in_polygon(plot, xy, sigma_x, sigma_y, strips=1500):
    """Integrate a normal over a polygon: exactly along thin strips, and by midpoints across."""
    west, south, east, north = plot.bounds
    edges, chance = np.linspace(south, north, strips + 1), np.zeros(len(xy))
    (xs, column), (ys, row) = (np.unique(z, return_inverse=True) for z in xy.T)
    heights = np.diff(stats.norm.cdf(edges[:, None], ys, sigma_y), axis=0)
    for y, height in zip((edges[1:] + edges[:-1]) / 2, heights, strict=True):
        line = plot.intersection(shapely.LineString([(west - 1, y), (east + 1, y)]))
        for left, _, right, _ in shapely.bounds(shapely.get_parts(line)):
            width = stats.norm._cdf((right - xs) / sigma_x) - stats.norm._cdf((left - xs) / sigma_x)
            chance += height[row] * width[column]
    return chance


def search_terms(survey, space, p, sigma_x, sigma_y):
    """Return log weights by cell: a row an animal, and the unseen."""
    cells = space.cells
    xy, weight = cells[["x", "y"]].to_numpy(), np.log(cells.area.to_numpy() / space.area)
    miss = np.log1p(-p * chance_in_polygon(survey.plot, xy, sigma_x, sigma_y))
    animals = []
    for _, rows in survey.captures.groupby("individual", sort=False):
        places = rows[["x", "y"]].to_numpy()[:, None]
        found = stats.norm.logpdf(places, xy, [sigma_x, sigma_y]).sum(axis=(0, 2))
        animals.append(
            weight + found + len(rows) * np.log(p) + (survey.n_occasions - len(rows)) * miss
        )
    return np.array(animals), weight + survey.n_occasions * miss
