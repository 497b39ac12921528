"""The tables that the open-population kernel reads.

A *cell* is one distinct probability, such as the survival of females in year 3. A *factor* is a
product of powers of cells, such as survival over two years or being missed on five nights. A
*run* follows some animals until they are next caught: a row of the m-array. An *ending* is the
part of a history after its last capture.
"""

from cmrwidgets.compiled.tables import Layout

LAYOUT = Layout()

# The cells' linear predictors, as a sparse matrix by rows.
SCALED_BY = LAYOUT.ints("scaled_by", 1)  # for a random effect, its SD's place in θ; otherwise -1
CELL_EDGES = LAYOUT.ints("cell_edges", 1)
CELL_COLUMNS = LAYOUT.ints("cell_columns", 1)
CELL_VALUES = LAYOUT.floats("cell_values", 1)
CELL_OFFSETS = LAYOUT.floats("cell_offsets", 1)

# The factors' logs, as a sparse matrix by rows, over each cell's ln p and ln (1 - p) in turn.
FACTOR_EDGES = LAYOUT.ints("factor_edges", 1)
FACTOR_LOGS = LAYOUT.ints("factor_logs", 1)
FACTOR_POWERS = LAYOUT.floats("factor_powers", 1)
ZERO, ONE = range(2)  # the first two factors

# The factors on the way to each period, a row for each kind of animal and period after its first.
STEPS = LAYOUT.ints("steps", 2)
SURVIVE, MISS, MISS_AT_ONCE, LEAVE, STAY_AWAY, ENTER = STEP_COLUMNS = range(6)

# The runs that have hidden states. One that starts at period -1 is of the unmarked animals.
RUNS = LAYOUT.ints("runs", 2)
ORIGIN, START, SHARE = range(3)  # ORIGIN + period is a row of `steps`
NEXT_CAUGHT = LAYOUT.floats("next_caught", 2)  # by run and period
ENDINGS = LAYOUT.ints("endings", 2)  # ORIGIN and the earliest START, for each kind
NEVER_AGAIN = LAYOUT.floats("never_again", 1)  # by step: released before it, and not caught again
OUTCOMES = LAYOUT.floats("outcomes", 1)  # hits and misses of each cell, wherever they are known
CONDITIONAL = LAYOUT.ints("conditional", 1)  # 1 if each class of animal has its own p*

COEFFICIENTS = LAYOUT.scratch("coefficients", 1)
LOGS = LAYOUT.scratch("logs", 1)
FACTORS = LAYOUT.scratch("factors", 2)  # value, 1 - value
PATH = LAYOUT.scratch("path", 2)  # by period, what a pass keeps for its derivatives
BY_FACTOR = LAYOUT.scratch("by_factor", 2)  # derivatives of log L, and of p*
BY_LOG = LAYOUT.scratch("by_log", 1)
