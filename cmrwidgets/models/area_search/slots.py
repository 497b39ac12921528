"""Where the area-search kernel finds things. `problem` fills these slots."""

from cmrwidgets.compiled.tables import Layout

LAYOUT = Layout()
OCCASIONS = LAYOUT.ints("occasions", 1)
# Captures; mean x, y; sums of squares in x, y. The most caught first.
ANIMALS = LAYOUT.floats("animals", 2)
XS = LAYOUT.floats("xs", 1)
YS = LAYOUT.floats("ys", 1)
WEIGHTS = LAYOUT.floats("weights", 2)  # (y, x): each cell's share of the state space
EDGES_X = LAYOUT.floats("edges_x", 1)  # of the rectangles that make up the plot
EDGES_Y = LAYOUT.floats("edges_y", 1)
COVER = LAYOUT.floats("cover", 2)  # (y, x): each rectangle's share in the plot

BANDS = LAYOUT.scratch("bands", 2)  # (rectangles in x, cells in x)
STRIPS = LAYOUT.scratch("strips", 2)  # (rectangles in y, cells in x)
FOUND = LAYOUT.scratch("found", 2)  # (y, x): p q
LOG_MISS = LAYOUT.scratch("log_miss", 2)  # ln(1 - p q)
POWERS = LAYOUT.scratch("powers", 2)  # WEIGHTS × (1 - p q)^(K - y)
CURVES = LAYOUT.scratch("curves", 2)  # 2 rows, for x and y
