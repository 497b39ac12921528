"""One tile's exposures to the traps: the part of the kernel that all animals of a stratum share.

A field is a sum over traps of effort × hazard, where a hazard is -ln(1 - p). If the efforts are
even it is the log of a product, which takes one logarithm for all the traps.
"""

from typing import Any

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.compiling import inlined, inner, signed, unsigned
from cmrwidgets.compiled.lanes import lane_sum, larger, load, store
from cmrwidgets.compiled.slots import view
from cmrwidgets.compiled.vectormath import vector_exp, vector_expm1, vector_log
from cmrwidgets.models.scr import slots as at
from cmrwidgets.models.scr.square import (
    TILE,
    filled,
    load_tile,
    lowest_bit,
    outer_product,
    positive,
    square_root,
)


@inner
def find_near(
    boxes: Floats, first: int, end: int, box: tuple[float, ...], limit: float, found: Floats
) -> int:
    """List and count the boxes, numbered from `first`, whose squared gap is under a limit."""
    count = signed(0)
    for start in range(first, end, TILE):
        x = larger(load_tile(boxes, 0, start) - box[2], box[0] - load_tile(boxes, 2, start))
        y = larger(load_tile(boxes, 1, start) - box[3], box[1] - load_tile(boxes, 3, start))
        x, y = larger(x, 0.0), larger(y, 0.0)
        bits = positive(limit - x * x - y * y)
        if end - start < TILE:
            bits &= (1 << (end - start)) - 1
        while bits:
            found[unsigned(count)] = start - first + lowest_bit(bits)
            bits, count = bits & (bits - 1), count + 1
    return count


@inlined
def shape_at(data: Ints, tile: int, trap: int, decay: float) -> Any:
    """Return p/p0 over a tile, for any curve and any cells."""
    curve, cells, traps = view(data, at.SETTINGS)[1], view(data, at.CELLS), view(data, at.TRAPS)
    x = load_tile(cells, tile, 0) - traps[0, unsigned(trap)]
    y = load_tile(cells, tile, TILE) - traps[1, unsigned(trap)]
    power = decay * (x * x + y * y)
    if curve == at.HAZARD_RATE:
        power = vector_exp(-0.5 * view(data, at.VALUES)[0, 1] * vector_log(power))
    elif curve == at.EXPONENTIAL:
        power = square_root(power)
    shape = vector_exp(0.0 - power)
    if curve == at.HAZARD_RATE:
        series = power * (1.0 - power * (0.5 - power * (1 / 6)))
        return 1.0 - shape if positive(power - 1e-4) else series
    return shape


@inlined
def hazard_ratio(p: Any) -> Any:
    """Return -ln(1 - p) / p."""
    if positive(p - 0.09):
        p = larger(p, 1e-8)
        return vector_log(1.0 - p) / (0.0 - p)
    s = p * p
    tail = 1 / 5 + p * (1 / 6) + s * (1 / 7 + p * (1 / 8) + s * (1 / 9))
    return 1.0 + p * (1 / 2) + s * (1 / 3 + p * (1 / 4) + s * tail)


@inlined
def gain(x: Any) -> Any:
    """Return ln((e^x - 1) / x)."""
    if positive(x - 1.6):
        x = larger(x, 1e-8)
        return x + vector_log(vector_expm1(0.0 - x) / (0.0 - x))
    s = x * x
    tail = 1 / 479001600 + s * (-691 / 15692092416000 + s * (1 / 1046139494400))
    tail = -1 / 2880 + s * (1 / 181440 + s * (-1 / 9676800 + s * tail))
    return 0.5 * x + s * (1 / 24 + s * tail)


@inner
def fill_tile(data: Ints, session: int, tile: int, limit: float, likely: bool) -> float:
    """Fill a tile's rows, and return its part of the weight of the animals that are ever seen.

    Row 0 is the log weight of an animal never seen; the fields follow, and then their gains.
    `limit` is the squared distance beyond which a trap is ignored.
    """
    sessions, spaces = view(data, at.SESSIONS), view(data, at.SPACES)
    counted, boxes = view(data, at.SETTINGS)[0], view(data, at.BOXES)
    fields, numbers = view(data, at.FIELDS), view(data, at.FIELD_NUMBERS)
    efforts, rates = view(data, at.EFFORTS), view(data, at.EFFORT_RATES)
    values, axes, shapes = view(data, at.VALUES), view(data, at.AXES), view(data, at.SHAPES)
    rows, near, lines = view(data, at.ROWS), view(data, at.NEAR)[0], view(data, at.TILE_LINES)
    first_trap, first_field = sessions[session, at.TRAP], sessions[session, at.FIELD]
    box = boxes[0, tile], boxes[1, tile], boxes[2, tile], boxes[3, tile]
    count = find_near(
        view(data, at.TRAPS), first_trap, sessions[session + 1, at.TRAP], box, limit, near
    )
    place, separable = tile - spaces[session, 0], spaces[session, 4]
    top, column, line = place * sessions[session, at.TILE_ROWS], lines[tile, 0], lines[tile, 1]
    exposure, layer = filled(0.0), signed(-1)
    for field in range(first_field, sessions[session + 1, at.FIELD]):
        if fields[field, 0] != layer:
            layer = fields[field, 0]
            sigmas = view(data, at.SOURCE_SIGMAS)[sessions[session, at.SOURCE] + layer :]
            for k in range(count):
                trap = int(near[unsigned(k)])
                if separable:
                    source = layer + trap
                    shape = outer_product(load(axes, source, column), load(axes, source, line))
                else:
                    decay = values[0, unsigned(sigmas[unsigned(trap)])]
                    shape = shape_at(data, tile, first_trap + trap, decay)
                store(shapes, k, 0, shape)
        first, even = fields[field, 1], numbers[field, 0]
        if even > 0 and likely:
            total = filled(1.0)
            for k in range(count):
                p0 = values[0, unsigned(rates[unsigned(first + int(near[unsigned(k)]))])]
                total *= 1.0 - p0 * load_tile(shapes, k, 0)
            total = -even * vector_log(total)
        else:
            total = filled(0.0)
            for k in range(count):
                effort = unsigned(first + int(near[unsigned(k)]))
                p = values[0, unsigned(rates[effort])] * load_tile(shapes, k, 0)
                total += efforts[effort] * (p if counted else p * hazard_ratio(p))
        exposure += numbers[field, 1] * total
        store(rows, top + 1 + field - first_field, 0, total)
        if fields[field, 2]:
            store(rows, top + fields[field, 2], 0, gain(total))
    weights = view(data, at.WEIGHTS)
    store(rows, top, 0, load_tile(weights, place, 0) - exposure)
    view(data, at.FILLED)[place] = 1.0
    return -lane_sum(load_tile(weights, place, TILE) * vector_expm1(0.0 - exposure))
