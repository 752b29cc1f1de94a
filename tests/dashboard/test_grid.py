import pandas as pd

from dashboard.components.grid import Column, grid


def test_a_cell_is_not_rounded_twice():
    rows = pd.DataFrame({"x": [71.38496, -87.14497, 0.29, None]})
    cells = grid("x", rows, [Column("x", "X", "number", 2)]).children.rowData
    assert [cell["x"] for cell in cells] == [71.3849, -87.1449, 0.29, None]
