"""Where the trap-array kernel finds things."""

from cmrwidgets.compiled.tables import Layout

LAYOUT = Layout()

# Filled by `program`.
# Counted, exponential, first log-linked p0, first share, groups, first slope.
SETTINGS = LAYOUT.ints("settings", 1)
RATE_DESIGN = LAYOUT.floats("rate_design", 2)  # logit p0 or ln lambda0 = RATE_DESIGN @ θ
STRATUM_DESIGN = LAYOUT.floats("stratum_design", 2)  # a session's log density
# Traps from, to; variants; first hazard; sums from, to; entries from, to; σ; group.
STRATA = LAYOUT.ints("strata", 2)
TRAPS = LAYOUT.floats("traps", 2)  # x, y
HAZARD_RATES = LAYOUT.ints("hazard_rates", 1)  # each hazard's row of RATE_DESIGN
LISTS = LAYOUT.ints("lists", 1)  # where each list of terms starts
TERM_ROWS = LAYOUT.ints("term_rows", 1)  # a row; for a gain, -1 - its list
TERM_WEIGHTS = LAYOUT.floats("term_weights", 1)
ENTRIES = LAYOUT.ints("entries", 2)  # its lists of rows, of rates and of traps; its history
# An entry's mean x, y; captures; sum of squares; constant; slack in its bound.
PLACES = LAYOUT.floats("places", 2)
COPIES = LAYOUT.floats("copies", 1)  # animals with each history
RATES = LAYOUT.scratch("rates", 2)
ROWS = LAYOUT.scratch("rows", 2)
LIVE = LAYOUT.scratch("live", 1)
GAINS = LAYOUT.scratch("gains", 2)
GAIN_STAMPS = LAYOUT.scratch("gain_stamps", 1)
WORK = LAYOUT.scratch("work", 2)
TALLIES = LAYOUT.scratch("tallies", 2)  # an entry's peak, its sum below the peak, its log integral
HISTORIES = LAYOUT.scratch("histories", 1)

# Filled by `tiles`.
TILE_SPANS = LAYOUT.ints("tile_spans", 2)  # a stratum's first scouting tile, first real one, end
# West, south, east, north, whether regular; x of 8 columns, y of 8 rows.
TILE_BOXES = LAYOUT.floats("tile_boxes", 2)
CELL_X = LAYOUT.floats("cell_x", 2)
CELL_Y = LAYOUT.floats("cell_y", 2)
LOG_AREAS = LAYOUT.floats("log_areas", 2)
HABITAT = LAYOUT.floats("habitat", 2)  # a row for each tile and covariate

# Empty, except to map activity centres.
TRACE_COUNT = LAYOUT.output("trace_count", 1)  # the rows that each of the next two needs
TRACE_SEEN = LAYOUT.output("trace_seen", 2)  # entry, tile, log probability by cell
TRACE_UNSEEN = LAYOUT.output("trace_unseen", 2)  # stratum, tile, log probability by cell
