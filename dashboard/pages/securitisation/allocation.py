"""Who gets the value of a new issue, under each way to allocate and price it."""

from typing import Any

import pandas as pd

from dashboard.components.charts import COLOURS, axis_title, chart, rounded
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.pages.securitisation import results
from dashboard.pages.securitisation.issue_terms import INPUTS, LEGEND, Issue, book_of, plot
from dashboard.view import NoData, View
from engine.models.securitisation import auction
from engine.models.securitisation.auction import Book

_TAKERS = {
    "proceeds": "The issuer's proceeds",
    "informed_profit": "Informed buyers' profit",
    "uninformed_profit": "Other buyers' profit",
}


def _open_book(view: View[Issue]) -> Book:
    if (book := book_of(view)).cutoff >= 1 or not book.nodes()[1].any():
        raise NoData(
            "No belief reaches the cut-off, so there is no issue and there are no proceeds."
        )
    if book.informed_share == 0:
        raise NoData("Without informed buyers there is nobody to allocate to for information.")
    return book


def _proceeds(view: View[Issue]) -> pd.DataFrame:
    book, typed = _open_book(view), INPUTS.values(view)
    found, (at, weights) = book.proceeds(), book.nodes()
    orders = auction.free_orders(
        book.repaid * at, typed["exponent"], typed["uninformed"], typed["allowed"]
    )
    free_uniform, free_other, free_rent = (
        float((weights * part).sum())
        for part in (orders.informed_price, orders.discriminatory_proceeds, orders.informed_profit)
    )
    rent = found.value - found.discriminatory
    can_pose = (typed["uninformed"] * orders.quantity <= 1 - orders.quantity) & (weights > 0)
    rows = [
        ("Issuer allocates", "Discriminatory", found.discriminatory, rent, "ok"),
        ("Issuer allocates", "Uniform, best rule", found.uniform_best, book.best_rent(), "ok"),
        ("Issuer allocates", "Uniform, fixed share", found.uniform_constant, rent, "ok"),
        ("Buyers order freely", "Discriminatory", free_other, free_rent, "ok"),
        (
            "Buyers order freely",
            "Uniform",
            free_uniform,
            free_rent,
            "informed_may_pose" if can_pose.any() else "ok",
        ),
    ]
    table = pd.DataFrame(
        rows, columns=["allocation", "pricing", "proceeds", "informed_profit", "status"]
    )
    return table.assign(
        uninformed_profit=(found.value - table["proceeds"] - table["informed_profit"]).round(12)
        + 0.0,
        value=found.value,
        proceeds_if_issued=table["proceeds"] / found.issue_probability,
        underpricing_pct=100 * (1 - table["proceeds"] / found.value),
    )


def _draw_split(rows: pd.DataFrame, view: View[Issue]) -> Any:
    labels = (rows["allocation"] + ": " + rows["pricing"].str.lower()).tolist()
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "x": rounded(100 * rows[column] / rows["value"], 2),
            "y": labels,
            "marker": {"color": COLOURS[index]},
            "hovertemplate": "%{y}: %{x:.1f}%",
        }
        for index, (column, name) in enumerate(_TAKERS.items())
    ]
    x, y = axis_title("% of the issue's value") | {"range": [0, 100]}, {"autorange": "reversed"}
    return chart(
        "split", traces, view, x=x, y=y, height=230, barmode="stack", legend=LEGEND, annotations=[]
    )


def _rule(view: View[Issue]) -> pd.DataFrame:
    book = _open_book(view)
    belief, allocation, price = book.best_rule()
    return pd.DataFrame(
        {"belief": belief, "allocation": allocation, "value": book.repaid * belief, "price": price}
    )


def _draw_rule(rows: pd.DataFrame, view: View[Issue]) -> Any:
    gap = {"fill": "tonexty", "fillcolor": "rgba(230,159,0,0.18)"}
    traces = [
        results.line("Unit price", rows["belief"], rows["price"], 0),
        results.line("Value", rows["belief"], rows["value"], 1) | gap,
        results.line("Informed allocation", rows["belief"], rows["allocation"], 2),
    ]
    return plot("rule", traces, view, "Reported belief", "0 to 1")


def _by_share(view: View[Issue]) -> pd.DataFrame:
    book = _open_book(view)
    shares = (0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 0.99)
    rows = [(100 * w, *book._replace(informed_share=w).proceeds()[2:]) for w in shares]
    return pd.DataFrame(
        rows, columns=["informed_pct", "discriminatory", "uniform_fixed", "uniform_best"]
    )


def _draw_by_share(rows: pd.DataFrame, view: View[Issue]) -> Any:
    traces, repaid = [], book_of(view).repaid
    for index, (column, name) in enumerate(
        (("discriminatory", "Discriminatory"), ("uniform_best", "Uniform"))
    ):
        traces.append(results.line(name, rows["informed_pct"], rows[column], index))
        if repaid < 1:  # Proceeds are proportional to the share repaid.
            whole = results.line(
                "If all is repaid", rows["informed_pct"], rows[column] / repaid, index
            )
            traces.append(
                whole | {"line": whole["line"] | {"dash": "dot"}, "showlegend": index == 1}
            )
    return plot("by-share", traces, view, "Informed buyers, %", "Expected proceeds")


_ALLOCATION = (
    "On the scale from 0 to 1, with a failed issue counted as zero: the gaps are far wider than a "
    "desk's, so compare the rules and not the levels. When the issuer allocates, informed buyers "
    "earn just enough to report their belief truly. When they order freely, the unit price is "
    "the quantity to the power of the exponent, and under discrimination one uninformed buyer may "
    "earn at most the allowed share of the informed profit."
)
_COLUMNS = (
    Column("allocation", "Allocation", width=136),
    Column("pricing", "Pricing", width=140),
    Column("proceeds", "Proceeds", "number", 4, 80),
    Column("informed_profit", "Informed profit", "number", 4, 110),
    Column("uninformed_profit", "Others' profit", "number", 4, 102),
    Column("value", "Value", "number", 4, 66),
    Column("proceeds_if_issued", "If issued", "number", 4, 78),
    Column("underpricing_pct", "Underpricing, %", "number", 1, 116),
    Column("status", "Status", "status", width=130),
)
PANELS = (
    Panel("split", "Who gets the value", "expected", _ALLOCATION, _proceeds, _draw_split),
    Panel(
        "proceeds",
        "Proceeds and profits",
        "expected, on a scale from 0 to 1",
        _ALLOCATION,
        _proceeds,
        lambda rows, view: grid("proceeds", rows, _COLUMNS),
        "table",
    ),
    Panel("rule", "The best rule at one price", "", _ALLOCATION, _rule, _draw_rule, columns=6),
    Panel("by-share", "Proceeds by regime", "", _ALLOCATION, _by_share, _draw_by_share, columns=6),
)
