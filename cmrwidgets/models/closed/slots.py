"""Where the closed-population kernels find things. `packing.build_tables` fills these slots."""

from cmrwidgets.compiled.tables import Layout

LAYOUT = Layout()
SIZES = LAYOUT.ints("sizes", 1)
TERMS = LAYOUT.ints("terms", 2)  # stratum, column of NATURAL, two entries of PADDED
COEFFICIENTS = LAYOUT.floats("coefficients", 1)  # of each term
SHARES = LAYOUT.ints("shares", 2)  # stratum, entry of θ, sign
BLOCKS = LAYOUT.ints("blocks", 2)
BLOCK_STRATA = LAYOUT.ints("block_strata", 1)
BLOCK_VALUES = LAYOUT.floats("block_values", 2)  # continuous covariates; NaN if unknown
ROWS = LAYOUT.ints("rows", 2)
COUNTS = LAYOUT.floats("counts", 1)  # animals with each row
TALLY_CELLS = LAYOUT.ints("tally_cells", 1)
TALLIES = LAYOUT.floats("tallies", 2)  # hits, trials
FACTORS = LAYOUT.ints("factors", 1)  # these two are described in `products`
SQUARES = LAYOUT.ints("squares", 1)
MOVED_HITS = LAYOUT.floats("moved_hits", 2)  # what multiplies NATURAL in log L

PADDED = LAYOUT.scratch("padded", 1)  # θ, then 1
NATURAL = LAYOUT.scratch("natural", 2)  # a row for each stratum
ODDS = LAYOUT.scratch("odds", 2)
ADJOINT = LAYOUT.scratch("adjoint", 2)
NODES = LAYOUT.scratch("nodes", 2)
SEGMENTS = LAYOUT.scratch("segments", 2)  # each stratum's part of NODES
GRID = LAYOUT.scratch("grid", 2)
VALUES = LAYOUT.scratch("values", 1)  # each row's log probability
MOMENTS = LAYOUT.scratch("moments", 2)  # described in `joint_normal`

# Described in `plain`.
PLAIN_RUNS = LAYOUT.ints("plain_runs", 2)
PLAIN = LAYOUT.floats("plain", 2)
PLAIN_PLACES = LAYOUT.ints("plain_places", 1)
PLAIN_POINTS = LAYOUT.floats("plain_points", 2)
PLAIN_WORK = LAYOUT.scratch("plain_work", 2)

# Entries of SIZES.
CELLS, OCCASIONS, MODELLED, PSI, WHOLE_TALLIES, ACCURACY = range(6)
FULL_ACCURACY = 18  # minus the log of the relative error allowed in a normal integral

# Columns of NATURAL after the cells. For the beta form SD holds logit rho, and CENTRE the logit
# of the mean. Each continuous covariate then has a SLOPE, a MEAN and a SPREAD; last comes
# 2 atanh of the partial correlation of each pair.
SD, CENTRE, LOG_SHARE, FIRST_MEASURE = range(4)
SLOPE, MEAN, SPREAD = range(3)

# Columns of BLOCKS, ROWS and SEGMENTS. Ranges include the first and exclude the end.
FIRST_ROW, END_ROW, FIRST_STRATUM, END_STRATUM, MOST_CAPTURES, IS_PLAIN = range(6)
FIRST_TALLY, END_TALLY, FIRST_FACTOR, END_FACTOR, KIND = range(5)
FIRST_NODE, END_NODE, LATENT_SD = range(3)

# A row is a history, or else the chance of being seen at all: as a factor of L, as p*, or for a
# listed candidate that was not seen.
HISTORY, SEEN, P_STAR, CANDIDATE = range(4)

# Rows of NODES and of GRID. Each adjoint takes two: one for log L and one for log p*.
EFFECT, LOG_WEIGHT, DEVIATE, JOINT, LOG_MISSED, ODDS_RATIO, NODE_ADJOINT = range(7)
LOGIT, SOFTPLUS, PROBABILITY, GRID_ADJOINT = range(4)
