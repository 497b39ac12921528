from pathlib import Path

import cmrwidgets as cmr

Path("voles.csv").write_text(
    "Tag,Night 1,Night 2,Night 3,Mass\n0201,1,0,1,21.5\n0202,0,1,0,18\n0203,1,1,0,25\n"
)
voles = cmr.read("voles.csv")
print(voles, *voles.notes, sep="\n")

Path("toads.csv").write_text("id,date\nA,12/04/2024\nB,01/05/2024\nA,02/05/2024\n")
try:
    cmr.read("toads.csv")
except cmr.AmbiguityError as error:
    print(error.keyword, error.choices)  # day_first (True, False)
toads = cmr.read("toads.csv", day_first=True)

Path("traps.txt").write_text("A1 0 0 111 / wet\nA2 30 0 011 / dry\nA3 60 0 111 / dry\n")
Path("captures.txt").write_text("1 0201 1 A1\n1 0201 3 A2\n1 0202 2 A3\n")
grid = cmr.read_spatial("captures.txt", "traps.txt", detector="multi")

cmr.write(voles, "voles.inp")
assert cmr.read("voles.inp") == voles

captures, *traps = cmr.write(grid, "grid.txt")  # and grid_traps.txt
assert cmr.read_spatial(captures, traps) == grid
