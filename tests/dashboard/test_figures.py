import numpy as np
import pandas as pd
import pytest

from dashboard.components.charts import history_line
from dashboard.components.figures import to_digits
from dashboard.components.heatmap import heatmap


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0, "0"),
        (250.0, "250"),
        (12345.6, "12,346"),
        (-0.09996, "−0.1"),
        (4.5249e-5, "0.0000452"),
        (1.234e-12, "1.23e−12"),
    ],
)
def test_significant_digits_are_written_out(value, text):
    assert to_digits(value, 3) == text


def test_a_line_breaks_on_a_failed_day_even_when_thinned():
    day = pd.bdate_range("2020-01-01", periods=1000)
    values = np.sin(np.arange(1000.0))
    values[[300, 301]], values[700] = np.nan, 9
    line = history_line("", day, values, 0, "", failed=day[[300]])
    at = line["y"].index(None)
    assert line["x"][at - 1 : at + 2] == [f"{one:%F}" for one in day[[299, 300, 302]]]
    assert (line["y"].count(None), 9 in line["y"], len(line["x"]) < 720) == (1, True, True)


@pytest.mark.parametrize(
    ("columns", "axis", "blanks"),
    [
        ([*pd.date_range("2020-01-01", periods=8), pd.Timestamp("2020-06-01")], "date", 2),
        (list(pd.date_range("2020-01-01", periods=9, freq="QS")), "category", 0),
    ],
)
def test_no_heatmap_cell_covers_a_silence(desk, columns, axis, blanks):
    cells = pd.DataFrame({"row": "A", "column": columns, "value": 1.0, "_href": ""})
    view = desk.site.visit("/").view
    figure = heatmap("", cells, columns, view, unit="", is_change=False, marks={}).figure
    assert figure["layout"]["xaxis"]["type"] == axis
    assert figure["data"][0]["z"][0].count(None) == blanks
