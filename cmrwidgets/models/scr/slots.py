"""Where the trap-array kernel finds things."""

from cmrwidgets.compiled.tables import Layout

LAYOUT = Layout()
NOWHERE = -1e300  # the log area of the cells that pad a tile
HALF_NORMAL, EXPONENTIAL, HAZARD_RATE = range(3)

# Filled by `program`, from the captures alone.
SETTINGS = LAYOUT.ints("settings", 1)
COUNTED, CURVE = range(2)
SESSIONS = LAYOUT.ints("sessions", 2)  # a last row ends the ranges
TRAP, SOURCE, FIELD, HISTORY, STRATUM, SIGMAS, RATES, TILE_ROWS = range(8)
TRAPS = LAYOUT.floats("traps", 2)  # a row of x and one of y, twice, as boxes of no size
SOURCE_SIGMAS = LAYOUT.ints("source_sigmas", 1)  # a source is a trap with one of its sigmas
FIELDS = LAYOUT.ints("fields", 2)  # first source, first effort, and the row for its gain or 0
FIELD_NUMBERS = LAYOUT.floats("field_numbers", 2)  # the effort, if even; weight for the unseen
EFFORTS = LAYOUT.floats("efforts", 1)  # of each field at each trap
EFFORT_RATES = LAYOUT.ints("effort_rates", 1)
HISTORIES = LAYOUT.ints("histories", 2)  # first hazard, first list; a last row ends the ranges
HISTORY_NUMBERS = LAYOUT.floats("history_numbers", 2)  # animals, constant, slack in its bound
HAZARDS = LAYOUT.ints("hazards", 2)  # trap, source, rate, captures, power of hazard / p
LISTS = LAYOUT.ints("lists", 2)  # first term; the weight of its gain, or 0 for a plain sum
TERM_ROWS = LAYOUT.ints("term_rows", 1)  # a row of the tile; for a history's hazard k, -1 - k
TERM_WEIGHTS = LAYOUT.floats("term_weights", 1)
STRATA = LAYOUT.ints("strata", 2)  # first predictor, first member, role; a last row ends them
POPULATION, MEASURED, CONDITIONED = range(3)
MEMBERS = LAYOUT.ints("members", 1)  # the histories that may belong to each stratum
# A stratum's predictors are its log weight, log z, log sigmas and linked rates, in that order.
PREDICTORS = LAYOUT.ints("predictors", 1)  # where the parts of each start
PARTS = LAYOUT.ints("parts", 2)  # kind, place in θ
PLAIN, LOGGED, SHARE, NORMAL, CONSTANT = range(5)
PART_NUMBERS = LAYOUT.floats("part_numbers", 1)
KEYS = LAYOUT.ints("keys", 2)  # how many entries of θ a session's totals depend on, and which
OFFSETS = LAYOUT.floats("offsets", 2)  # a session's log density is this @ the end of θ

# Filled by `tiles`.
SPACES = LAYOUT.ints("spaces", 2)  # by session: tiles from, to; first line; lines of x; all lines
BOXES = LAYOUT.floats("boxes", 2)  # rows of west, south, east and north
CELLS = LAYOUT.floats("cells", 2)  # a tile's x, y, log area and habitat columns
HABITAT_SLOPES = LAYOUT.ints("habitat_slopes", 1)  # their places in θ
LINES = LAYOUT.floats("lines", 2)  # one row: x of the lattice's columns, y of its rows
TILE_LINES = LAYOUT.ints("tile_lines", 2)
HOMES = LAYOUT.ints("homes", 1)  # the tile in which each history's search starts

VALUES = LAYOUT.scratch("values", 2)  # of one stratum's predictors: as used, and their logs
AXES = LAYOUT.scratch("axes", 2)  # each source's half-normal along the lines
SHAPES = LAYOUT.scratch("shapes", 2)
WEIGHTS = LAYOUT.scratch("weights", 2)  # a tile's log weights, and its weights
ROWS = LAYOUT.scratch("rows", 2)  # every tile's rows, then one history's hazards
FILLED = LAYOUT.scratch("filled", 1)
NEAR = LAYOUT.scratch("near", 2)  # traps near a tile; tiles near an animal
TALLIES = LAYOUT.scratch("tallies", 2)  # a history's log probability, and its animal's p*
MEMORY = LAYOUT.scratch("memory", 2)  # a session's log L, n, weight, weight seen; then its θ
DEPTH, TOTALS = 64, 4
ENTERED = LAYOUT.scratch("entered", 1)  # rows ever written, by session
SPAN = LAYOUT.ints("span", 1)  # the sessions to include: from, to

# Empty, except to look inside the kernel.
TRACE_STRATA = LAYOUT.output("trace_strata", 2)  # log weight, p*
TRACE_COUNT = LAYOUT.output("trace_count", 1)  # the rows that each of the next two needs
TRACE_SEEN = LAYOUT.output("trace_seen", 2)  # member, tile, log scale, probability by cell
TRACE_UNSEEN = LAYOUT.output("trace_unseen", 2)  # stratum, tile, 0, log probability by cell
