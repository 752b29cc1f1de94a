"""A what-if for a new issue: the discount that keeps buyers in, and whether it goes ahead."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from dashboard.components.charts import COLOURS, Trace, axis_title, chart, rounded
from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column, grid
from dashboard.components.guides import GUIDE, guide
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.securitisation import results
from dashboard.pages.securitisation.choices import Chosen, Edits, with_texts
from dashboard.pages.securitisation.inputs import Inputs
from dashboard.view import Empty, View
from engine.intake.fields import Field, Number
from engine.models.securitisation import auction
from engine.models.securitisation.auction import Beliefs, Book

_SCALE, _SOME = Number("", 0, 1), Number("", 1e-6, 1)
_POSITIVE, _PRECISION = Number("", 1e-6, 1e9), Number("", 1e-3, 1e4)
_INPUTS = Inputs(
    {
        "Fair price": Field("fair_price", _POSITIVE, default=100),
        "Its uncertainty": Field("price_sd", Number("", 0, 1e9), default=2),
        "Spread duration": Field("duration", _POSITIVE, default=5),
        "Informed buyers": Field("informed", Number("", 0, 1e9), default=20),
        "Uninformed buyers": Field("uninformed", _POSITIVE, default=80),
        "Prior quality": Field("prior", _SCALE, default=0.6),
        "Its precision": Field("prior_precision", _PRECISION, default=25),
        "Signal": Field("signal", Number("", -10, 10), default=0.8),
        "Signal's precision": Field("signal_precision", _PRECISION, default=100),
        "Cut-off belief": Field("cutoff", _SCALE),
        "Share repaid": Field("repaid", _SOME, default=0.9),
        "Price exponent": Field("exponent", _SOME, default=0.5),
        "Profit allowed": Field("allowed", _SOME, default=0.01),
    }
)
_LEAST_ON_SCALE = 0.9
_TAKERS = {
    "proceeds": "The issuer's proceeds",
    "informed_profit": "Informed buyers' profit",
    "uninformed_profit": "Other buyers' profit",
}
_LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}


class Issue(Chosen, frozen=True):
    density: Literal["flat", "normal"] = "normal"


def _share(typed: dict[str, Any]) -> float:
    return float(typed["informed"] / (typed["informed"] + typed["uninformed"]))


def _beliefs(typed: dict[str, Any]) -> Beliefs:
    return Beliefs(typed["prior"], typed["prior_precision"], typed["signal_precision"])


def _book(view: View[Issue]) -> Book:
    typed = _INPUTS.values(view)
    beliefs = _beliefs(typed)
    cutoff = beliefs.critical()[-1] if typed["cutoff"] is None else typed["cutoff"]
    return Book(
        cutoff, typed["repaid"], _share(typed), beliefs if view.state.density == "normal" else None
    )


def _open_book(view: View[Issue]) -> Book:
    if (book := _book(view)).cutoff >= 1 or not book.nodes()[1].any():
        raise Empty(
            "No belief reaches the cut-off, so there is no issue and there are no proceeds."
        )
    if book.informed_share == 0:
        raise Empty("Without informed buyers there is nobody to allocate to for information.")
    return book


def _figures(view: View[Issue]) -> pd.DataFrame:
    typed, book = _INPUTS.values(view), _book(view)
    beliefs, fair = _beliefs(typed), typed["fair_price"]
    points = typed["price_sd"] * float(
        auction.curse_discount(typed["informed"], typed["uninformed"])
    )
    price = f"A price of {number(fair - points, 3)}" if points < fair else "No positive price works"
    roots, belief = beliefs.critical(), beliefs.after(typed["signal"])
    critical = "The critical belief" if typed["cutoff"] is None else f"Critical is {roots[-1]:.3f}"
    if book.cutoff < roots[-1]:
        critical = f"Below the critical {roots[-1]:.3f}, which the model requires"
    if len(roots) > 1:
        critical += f". Not unique: {', '.join(f'{root:.3f}' for root in roots)}"
    chance = f"With {view.state.density} beliefs"
    if book.beliefs and beliefs.share_on_scale < _LEAST_ON_SCALE:
        chance = f"Unreliable: {1 - beliefs.share_on_scale:.0%} of beliefs fall outside 0 to 1"
    outcome = "It goes ahead" if belief >= book.cutoff else "It fails"
    return figure_table(
        [
            Figure(
                "Winner's-curse discount",
                number(1e4 * points / (fair * typed["duration"]), 2, " bp"),
                price,
            ),
            Figure("Cut-off belief", number(book.cutoff, 3), critical),
            Figure("Chance of an issue", number(100 * book.nodes()[1].sum(), 1, "%"), chance),
            Figure("Belief after the signal", number(belief, 3), outcome),
        ]
    )


def _plot(key: str, traces: list[Trace], view: View[Issue], x: str, y: str, **layout: Any) -> Any:
    titles: dict[str, Any] = {"x": axis_title(x), "y": axis_title(y)}
    return chart(key, traces, view, height=270, annotations=[], **titles | layout)


def _discounts(view: View[Issue]) -> pd.DataFrame:
    typed = _INPUTS.values(view)
    shares = np.unique([*np.linspace(0, 0.9, 46), _share(typed)])
    unit = (
        1e4 * auction.curse_discount(shares, 1 - shares) / (typed["fair_price"] * typed["duration"])
    )
    return pd.concat(
        pd.DataFrame({"uncertainty": sd, "informed_pct": 100 * shares, "discount_bp": sd * unit})
        for sd in np.unique(typed["price_sd"] * np.array([0.5, 1, 2]))
    )


def _draw_discounts(rows: pd.DataFrame, view: View[Issue]) -> Any:
    traces = [
        results.line(f"Uncertainty {sd:g}", own["informed_pct"], own["discount_bp"], index, " bp")
        for index, (sd, own) in enumerate(rows.groupby("uncertainty"))
    ]
    mark = guide("x", 100 * _share(_INPUTS.values(view)))
    return _plot("discounts", traces, view, "Informed buyers, %", "bp a year", shapes=[mark])


def _participation(view: View[Issue]) -> pd.DataFrame:
    book = _book(view)
    at = np.unique([*np.linspace(0, 1, 201), book.cutoff])
    response, density = (
        _beliefs(_INPUTS.values(view)).response(at),
        auction.belief_density(book.beliefs, at),
    )
    return pd.DataFrame(
        {"belief": at, "response": response, "density": density, "accepted": at >= book.cutoff}
    )


def _draw_participation(rows: pd.DataFrame, view: View[Issue]) -> Any:
    height, accepted = rows["density"] / rows["density"].max(), rows["accepted"]
    shade = {
        "fill": "tozeroy",
        "fillcolor": "rgba(0,158,115,0.18)",
        "hoverinfo": "skip",
        "hovertemplate": None,
    }
    traces = [
        results.line("Goes ahead", rows["belief"][accepted], height[accepted], {"width": 0})
        | shade,
        results.line("Beliefs, scaled", rows["belief"], height, 2),
        results.line("Response", rows["belief"], rows["response"], 0),
        results.line("Critical where they cross", [0, 1], [0, 1], GUIDE),
    ]
    return _plot("participation", traces, view, "Belief about quality", "0 to 1", legend=_LEGEND)


def _proceeds(view: View[Issue]) -> pd.DataFrame:
    book, typed = _open_book(view), _INPUTS.values(view)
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
        "split", traces, view, x=x, y=y, height=230, barmode="stack", legend=_LEGEND, annotations=[]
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
    return _plot("rule", traces, view, "Reported belief", "0 to 1")


def _by_share(view: View[Issue]) -> pd.DataFrame:
    book = _open_book(view)
    shares = (0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 0.99)
    rows = [(100 * w, *book._replace(informed_share=w).proceeds()[2:]) for w in shares]
    return pd.DataFrame(
        rows, columns=["informed_pct", "discriminatory", "uniform_fixed", "uniform_best"]
    )


def _draw_by_share(rows: pd.DataFrame, view: View[Issue]) -> Any:
    traces, repaid = [], _book(view).repaid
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
    return _plot("by-share", traces, view, "Informed buyers, %", "Expected proceeds")


_CURSE = (
    "Informed buyers order only when the issue is worth more than its price, so the others are "
    "filled most when it is not. The discount leaves them no expected profit, with a normally "
    "distributed value; the spread duration turns it into basis points."
)
_BELIEFS = (
    "Quality runs from 0 to 1. A belief weighs the prior and the signal by their precisions. The "
    "issue goes ahead from the cut-off up, which by default is the highest belief that is its "
    "own response. The theory is Jobst's (2005); nothing in it is calibrated."
)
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
_PANELS = (
    Panel(
        "issue",
        "A new issue",
        "a what-if, not a forecast",
        f"{_CURSE} {_BELIEFS}",
        _figures,
        draw_figures,
        "figures",
    ),
    Panel("discounts", "The winner's curse", "", _CURSE, _discounts, _draw_discounts, columns=6),
    Panel(
        "participation",
        "Does it go ahead",
        "",
        _BELIEFS,
        _participation,
        _draw_participation,
        columns=6,
    ),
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


def _controls(view: View[Issue]) -> list[Control]:
    densities = {"normal": "Normal", "flat": "Flat"}
    density = Control("density", "Beliefs", "segments", view.state.density, densities)
    return [*_INPUTS.controls(view, cutoff="Critical"), density]


_STATE = with_texts(_INPUTS.parameters, Issue, Edits)
TABS = [Tab("issue", "New issue", 70, _STATE, lambda view: _PANELS, _controls)]
