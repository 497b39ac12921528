"""log L and log p* for a trap array.

A stratum is one kind of animal in one session: a group, a mixture's class, a value of a covariate.
The cells are visited in tiles of 16, and traps and animals far from a tile are skipped. In each
cell the log probability of a history is a weighted sum of rows, which `program` lists: some from
`fields`, and some that are hazards at the animal's own traps. Each session's latest totals are
remembered, so a step in one session's parameters, or in N alone, costs the others nothing.
"""

import math

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.compiling import inlined, inner, signed, unsigned
from cmrwidgets.compiled.lanes import lane_max, lane_sum, larger, load, store
from cmrwidgets.compiled.slots import view
from cmrwidgets.compiled.vectormath import vector_exp, vector_log
from cmrwidgets.models.scr import slots as at
from cmrwidgets.models.scr.fields import fill_tile, find_near, gain, hazard_ratio, shape_at
from cmrwidgets.models.scr.slots import NOWHERE
from cmrwidgets.models.scr.square import TILE, filled, load_tile, outer_product, positive

_TRAP_REACH = 20.0  # a trap is ignored where ln(p/p0) is below minus this
_ANIMAL_REACH = 17.0  # and a tile this far below an animal's first, on the log scale
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@inlined
def _log_expit(x: float) -> float:
    return x - math.log1p(math.exp(x)) if x < 0 else -math.log1p(math.exp(-x))


@inner
def _prepare(theta: Floats, data: Ints, session: int, first: int) -> tuple[float, bool]:
    """Work out a stratum's values; return its traps' squared reach, and if p0 is not tiny."""
    counted, curve = view(data, at.SETTINGS)[0], view(data, at.SETTINGS)[1]
    sessions, values = view(data, at.SESSIONS), view(data, at.VALUES)
    starts, parts = view(data, at.PREDICTORS), view(data, at.PARTS)
    first_rate = 2 + sessions[session, at.SIGMAS]
    end, slowest, likely = first_rate + sessions[session, at.RATES], math.inf, False
    for k in range(end):
        linear = 0.0
        for part in range(starts[first + k], starts[first + k + 1]):
            kind, x, number = (
                parts[part, 0],
                theta[parts[part, 1]],
                view(data, at.PART_NUMBERS)[part],
            )
            if kind == at.SHARE:
                linear += _log_expit(number * x)
            elif kind == at.NORMAL:
                sd = theta[parts[part, 1] + parts[part, 2]]
                z = (number - x) / sd
                linear -= 0.5 * z * z + math.log(sd) + _LOG_ROOT_TWO_PI
            else:
                linear += number * (x if kind == at.PLAIN else math.log(x) if kind == 1 else 1.0)
        if k >= first_rate and not counted:
            linear = _log_expit(linear)
            likely = likely or linear > -9.0
        value = math.exp(linear)
        if 2 <= k < first_rate:  # the multiplier of a squared distance
            value = (0.5 if curve == at.HALF_NORMAL else 1.0) / (value * value)
            slowest = value if value < slowest else slowest
        values[0, k], values[1, k] = value, linear
    values[0, end] = 0.0  # the rate of a trap that is not in use

    space, traps = view(data, at.SPACES)[session], view(data, at.TRAPS)
    first_trap, first_source = sessions[session, at.TRAP], sessions[session, at.SOURCE]
    count = sessions[session + 1, at.TRAP] - first_trap
    for source in range(sessions[session + 1, at.SOURCE] - first_source):
        decay = values[0, view(data, at.SOURCE_SIGMAS)[first_source + source]]
        trap = first_trap + signed(unsigned(source) % unsigned(count))
        for line in range(0, space[4], TILE):
            gap = load_tile(view(data, at.LINES), 0, space[2] + line)
            gap -= traps[0 if line < space[3] else 1, trap]
            store(view(data, at.AXES), source, line, vector_exp(-decay * gap * gap))
    reach = _TRAP_REACH if curve == at.HALF_NORMAL else _TRAP_REACH * _TRAP_REACH
    return math.inf if curve == at.HAZARD_RATE else reach / slowest, likely


@inner
def _integrate(
    data: Ints, session: int, member: int, heaviest: float, limit: float, likely: bool
) -> float:
    """Return the log of one history's probability, summed over the cells with their weights."""
    curve, history = view(data, at.SETTINGS)[1], view(data, at.MEMBERS)[member]
    sessions, spaces = view(data, at.SESSIONS), view(data, at.SPACES)
    records, hazards = view(data, at.HISTORIES), view(data, at.HAZARDS)
    values, traps, rows = view(data, at.VALUES), view(data, at.TRAPS), view(data, at.ROWS)
    sigmas = view(data, at.SOURCE_SIGMAS)[sessions[session, at.SOURCE] :]
    first, end = records[history, 0], records[history + 1, 0]

    # The captures' falls with distance add up to at least one fall from their weighted mean.
    constant = view(data, at.HISTORY_NUMBERS)[history, 1] + values[1, 0]
    steepness = x = y = scatter = 0.0
    for k in range(first, end):
        if hazards[k, 3]:
            pull = values[0, sigmas[hazards[k, 1]]]
            pull = hazards[k, 3] * (pull if curve == at.HALF_NORMAL else math.sqrt(pull))
            across, along = traps[0, hazards[k, 0]] - x, traps[1, hazards[k, 0]] - y
            part = pull / (steepness + pull)
            scatter += part * steepness * (across * across + along * along)
            x, y, steepness = x + part * across, y + part * along, steepness + pull
            constant += hazards[k, 3] * values[1, hazards[k, 2]]

    lists, which, weights = (
        view(data, at.LISTS),
        view(data, at.TERM_ROWS),
        view(data, at.TERM_WEIGHTS),
    )
    cells, lines, axes = view(data, at.CELLS), view(data, at.TILE_LINES), view(data, at.AXES)
    near, done, trace = view(data, at.NEAR)[1], view(data, at.FILLED), view(data, at.TRACE_SEEN)
    first_tile, separable, own = spaces[session, 0], spaces[session, 4], len(rows)
    home, height = view(data, at.HOMES)[history], sessions[session, at.TILE_ROWS]
    total, peak, step, count = filled(0.0), NOWHERE, signed(-1), signed(0)
    while step < count:
        place = home if step < 0 else int(near[unsigned(step)])
        step += 1
        if step and place == home:
            continue
        tile, top = first_tile + place, place * height
        if not done[unsigned(place)]:
            fill_tile(data, session, tile, limit, likely)
        value, factor = load_tile(rows, top, 0), filled(1.0)
        if curve == at.HALF_NORMAL:
            dx, dy = load_tile(cells, tile, 0) - x, load_tile(cells, tile, TILE) - y
            value -= scatter + steepness * (dx * dx + dy * dy)
        column, line = lines[unsigned(tile), 0], lines[unsigned(tile), 1]
        for k in range(first, end):
            hazard = hazards[unsigned(k)]
            if separable:
                shape = outer_product(load(axes, hazard[1], column), load(axes, hazard[1], line))
            else:
                shape = shape_at(data, tile, hazard[0], values[0, sigmas[hazard[1]]])
                if curve != at.HALF_NORMAL and hazard[3]:
                    value += hazard[3] * vector_log(shape)
            p = values[0, unsigned(hazard[2])] * shape
            if hazard[4] >= 0:
                ratio = hazard_ratio(p)
                p *= ratio
                for _ in range(hazard[4]):
                    factor *= ratio
            store(rows, own - 1 - (k - first), 0, p)
        for k in range(records[history, 1], records[history + 1, 1]):
            summed = filled(0.0)
            for term in range(lists[unsigned(k), 0], lists[unsigned(k + 1), 0]):
                row = which[unsigned(term)]
                summed += weights[unsigned(term)] * load_tile(
                    rows, row + (own if row < 0 else top), 0
                )
            times = lists[unsigned(k), 1]
            value += times * gain(summed) if times else summed
        if positive(value - peak - 50.0):
            higher = lane_max(value)
            total, peak = total * math.exp(peak - higher), higher
        mass = factor * vector_exp(value - peak)
        total += mass
        if len(view(data, at.TRACE_COUNT)):
            row = int(view(data, at.TRACE_COUNT)[0])
            view(data, at.TRACE_COUNT)[0] += 1.0
            if row < len(trace):
                trace[row, 0], trace[row, 1], trace[row, 2] = member, place, peak + constant
                store(trace, row, 3, mass)
        if step == 0:
            room = heaviest + view(data, at.HISTORY_NUMBERS)[history, 2] + _ANIMAL_REACH
            room -= peak + math.log(lane_sum(total))
            reach = (room if curve == at.HALF_NORMAL else room + 1.5) / steepness
            reach = reach - scatter / steepness if curve == at.HALF_NORMAL else reach * reach
            reach = math.inf if curve == at.HAZARD_RATE else reach
            boxes, point = view(data, at.BOXES), (x, y, x, y)
            count = find_near(boxes, first_tile, spaces[session, 1], point, reach, near)
    return peak + math.log(lane_sum(total)) + constant


@inlined
def _recall(theta: Floats, data: Ints, session: int) -> tuple[int, bool]:
    """Return a session's row of MEMORY for this θ, and whether it has yet to be filled."""
    memory, entered, keys = view(data, at.MEMORY), view(data, at.ENTERED), view(data, at.KEYS)
    count, first, size = int(entered[session]), session * at.DEPTH, keys[session, 0]
    for age in range(1, (count if count < at.DEPTH else at.DEPTH) + 1):
        row, k = first + ((count - age) & (at.DEPTH - 1)), signed(0)
        while k < size and memory[row, at.TOTALS + k] == theta[keys[session, 1 + k]]:
            k += 1
        if k == size:
            return row, False
    row, entered[session] = first + (count & (at.DEPTH - 1)), count + 1
    for k in range(size):
        memory[row, at.TOTALS + k] = theta[keys[session, 1 + k]]
    return row, True


def trap_kernel(theta: Floats, data: Ints, gradient: Floats) -> tuple[float, float]:
    """Return log L and log p*."""
    sessions, strata = view(data, at.SESSIONS), view(data, at.STRATA)
    cells, slopes = view(data, at.CELLS), view(data, at.HABITAT_SLOPES)
    weights, tallies = view(data, at.WEIGHTS), view(data, at.TALLIES)
    counts, trace = view(data, at.TRACE_COUNT), view(data, at.TRACE_UNSEEN)
    memory, offsets = view(data, at.MEMORY), view(data, at.OFFSETS)
    conditioned, span = strata[0, 2] == at.CONDITIONED, view(data, at.SPAN)
    log_likelihood = everyone = seen = animals = 0.0
    for session in range(span[0], span[1]):
        kept, new = _recall(theta, data, session)
        if new:
            first_tile = view(data, at.SPACES)[session, 0]
            tiles = view(data, at.SPACES)[session, 1] - first_tile
            areas, highest = filled(0.0), filled(NOWHERE)
            for place in range(tiles):
                weight = load_tile(cells, first_tile + place, 2 * TILE)
                for k in range(len(slopes)):
                    weight += theta[slopes[k]] * load_tile(
                        cells, first_tile + place, (3 + k) * TILE
                    )
                store(weights, place, 0, weight)
                highest, weight = larger(highest, weight), vector_exp(weight)
                store(weights, place, TILE, weight)
                areas += weight
            area, heaviest = lane_sum(areas), lane_max(highest)
            first, end = sessions[session, at.HISTORY], sessions[session + 1, at.HISTORY]
            for history in range(first, end):
                tallies[history, 0], tallies[history, 1] = NOWHERE, 0.0
            own_likelihood = own_everyone = own_seen = own_animals = 0.0
            for stratum in range(sessions[session, at.STRATUM], sessions[session + 1, at.STRATUM]):
                limit, likely = _prepare(theta, data, session, strata[stratum, 0])
                share, role, found = view(data, at.VALUES)[0, 0], strata[stratum, 2], 0.0
                for place in range(tiles):
                    view(data, at.FILLED)[place] = 0.0
                    if role == at.MEASURED:  # only the tiles near its animals are needed
                        continue
                    found += fill_tile(data, session, first_tile + place, limit, likely)
                    if len(trace):
                        row, top = int(counts[1]), place * sessions[session, at.TILE_ROWS]
                        trace[row, 0], trace[row, 1], counts[1] = stratum, place, row + 1
                        store(trace, row, 2, load_tile(view(data, at.ROWS), top, 0))
                if role == at.POPULATION:
                    own_everyone, own_seen = own_everyone + share * area, own_seen + share * found
                if len(counts):
                    view(data, at.TRACE_STRATA)[stratum, 0] = view(data, at.VALUES)[1, 0]
                    view(data, at.TRACE_STRATA)[stratum, 1] = found / area
                for member in range(strata[stratum, 1], strata[stratum + 1, 1]):
                    history = view(data, at.MEMBERS)[member]
                    high = _integrate(data, session, member, heaviest, limit, likely)
                    low = tallies[history, 0]
                    if low > NOWHERE:
                        high, low = (high, low) if high > low else (low, high)
                        high += math.log1p(math.exp(low - high))
                    tallies[history, 0] = high
                    tallies[history, 1] += share * found
            for history in range(first, end):
                copies = view(data, at.HISTORY_NUMBERS)[history, 0]
                own_likelihood += copies * tallies[history, 0]
                own_animals += copies
                if conditioned:  # so that L / p*^n is the likelihood, and n / p* is N
                    own_likelihood -= copies * math.log(tallies[history, 1])
                    own_everyone += copies * area / tallies[history, 1]
                    own_seen += copies
            memory[kept, 0], memory[kept, 1] = own_likelihood, own_animals
            memory[kept, 2], memory[kept, 3] = own_everyone, own_seen
        offset = 0.0
        for k in range(offsets.shape[1]):
            offset += offsets[session, k] * theta[len(theta) - offsets.shape[1] + k]
        log_likelihood += memory[kept, 0] + memory[kept, 1] * offset
        animals += memory[kept, 1]
        everyone += memory[kept, 2] * math.exp(offset)
        seen += memory[kept, 3] * math.exp(offset)
    log_p_star = math.log(seen / everyone)
    log_likelihood += animals * (log_p_star if conditioned else -math.log(everyone))
    if not (seen > 0.0 and 0.1 * NOWHERE < log_likelihood < math.inf):
        return -math.inf, 0.0
    return log_likelihood, log_p_star if log_p_star < 0.0 else 0.0
