"""The tranches of indices and deals, ranked by how much a downturn multiplies their loss."""

from datetime import date
from textwrap import wrap
from typing import Any, Literal

import pandas as pd

from dashboard.components import deal_choice as choices
from dashboard.components import downturn_scenario as shown
from dashboard.components.charts import COLOURS, axis_title, chart, plain
from dashboard.components.controls import Control, as_options
from dashboard.components.downturn_scenario import Scenario, percent, times
from dashboard.components.figures import Figure, draw_figures, figure_table
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.systematic.deal_tranches import deal_tranches
from dashboard.view import NoData, View, link
from db.schema.tranches import CORRELATIONS, TRANCHE_KEY, TRANCHE_QUOTES
from engine.analytics.systematic.multiples import stress_multiples
from engine.analytics.tranches.tranche_market import TrancheMarket
from engine.market.arrays import floats
from engine.models.systematic.downturn import Pool
from engine.published.deals import THESIS_DEALS

_SOURCES = {"base": "Base", "compound": "Compound", "assumed": "Assumed"}
_KINDS = {"all": "Both", "indices": "Indices", "deals": "Deals"}
_PROBABILITIES = {
    ("market-implied",): ("Market-implied", "They include a risk premium: not forecasts"),
    ("real-world",): ("Real-world", "As the deals' terms give them"),
    ("market-implied", "real-world"): ("Mixed", "Market-implied for indices, real-world for deals"),
}
_MAX_BARS = 15


class Traded(Scenario, choices.Picked, frozen=True):
    of: Literal["all", "indices", "deals"] = "all"
    correlation: Literal["base", "compound", "assumed"] = "base"


def _latest(view: View[Traded]) -> pd.DataFrame:
    """Each index's last priced day, with strikes on the pool that has survived."""
    reader, key = view.reader, list(TRANCHE_KEY)
    last = reader.counts(CORRELATIONS, ["index"], last=view.state.asof or date.max)
    if last.empty:
        raise view.nothing("priced tranche quotes", "tranche_quotes")
    days = [view.last_full_day(CORRELATIONS, index=index) for index in last["index"]]
    wanted = last[["index"]].assign(date=pd.to_datetime(pd.Series(days)))
    rows, quotes = (
        reader.rows(table, date=wanted["date"].drop_duplicates()).merge(wanted)
        for table in (CORRELATIONS, TRANCHE_QUOTES)
    )
    book = TrancheMarket(reader, view.assumptions, quotes)
    strikes = floats([(q.attach, q.detach) for strip in book.strips() for q in strip.quotes])
    rows = rows.merge(book.quotes[key].assign(attach=strikes[:, 0], detach=strikes[:, 1]))
    below = rows[[*key[:3], "detach_pct", "base"]].drop_duplicates([*key[:3], "detach_pct"])
    below = below.rename(columns={"detach_pct": "attach_pct", "base": "base_below"})
    return rows.merge(below, how="left")


def _index_tranches(view: View[Traded]) -> pd.DataFrame:
    state = view.state
    rows = view.cached(lambda: _latest(view), "latest tranches", state.asof)
    # The top tranche has no base correlation of its own; any other without one was not fitted.
    is_fitted = rows["base"].notna() | (rows["detach_pct"] == 100)
    rho = {
        "base": rows[["base_below", "base"]].astype(float).mean(axis=1).where(is_fitted),
        "compound": rows["compound_1"].astype(float),
        "assumed": pd.Series(state.rho, rows.index),
    }[state.correlation]
    has_pool = rows["default_probability_pct"].between(0, 100, inclusive="neither")
    has_pool &= rows["detach"] > rows["attach"]
    fit = rows[has_pool & rho.notna()]
    rate, recovery = floats(fit[["default_probability_pct", "recovery_pct"]] / 100).T
    pool = Pool(rate, recovery, rho[fit.index], state.delta)
    results = stress_multiples(fit["attach"], fit["detach"], pool, state.score)
    strikes = rows[["tenor", "attach_pct", "detach_pct"]].to_numpy()
    table = rows[["date", "index", "maturity"]].assign(
        tranche=[f"{tenor} {attach:g}–{detach:g}%" for tenor, attach, detach in strikes],
        pool_pd_pct=rows["default_probability_pct"],
        correlation=rho,
        quoted_el_pct=rows["expected_loss_pct"],
    )
    table = table.join(pd.DataFrame(results, fit.index))
    status = rows["status"].mask(has_pool & rho.isna(), "no_correlation")
    table["status"] = status.mask(table["el_pct"] == 0, "beyond_any_loss")
    pairs = rows[["index", "tenor"]].to_numpy()
    table["_href"] = [link("/correlation", index=index, tenor=tenor) for index, tenor in pairs]
    return table.assign(probabilities="market-implied")


def _ranking(view: View[Traded]) -> pd.DataFrame:
    kind = view.state.of
    parts = [rows] if kind != "indices" and len(rows := deal_tranches(view)) else []
    if kind == "deals" and not parts:
        raise NoData("No deal is stored.", "deals")
    if kind != "deals" and (view.last_date(CORRELATIONS) or not parts):
        parts.insert(0, _index_tranches(view))
    rows = pd.concat(parts, ignore_index=True)
    lacking = [column.field for column in _COLUMNS if column.field not in rows]
    return rows.reindex(columns=[*rows, *lacking]).sort_values("el_multiple", ascending=False)


def _ranked(view: View[Traded]) -> pd.DataFrame:
    if (rows := _ranking(view).dropna(subset="el_multiple")).empty:
        raise NoData("No tranche can be stressed with this correlation: see the statuses below.")
    return rows


def _figures(view: View[Traded]) -> pd.DataFrame:
    rows = _ranked(view)
    worst, kinds = rows.iloc[0], tuple(sorted(set(rows["probabilities"])))
    usual, stressed = (percent(worst[name] / 100) for name in ("el_pct", "cel_pct"))
    return figure_table(
        [
            shown.scenario_figure(view.state),
            Figure("Most sensitive", worst["tranche"], worst["index"], worst["_href"]),
            Figure(
                "Its stress multiple",
                times(worst["el_multiple"]),
                f"Its expected loss goes from {usual} to {stressed}",
            ),
            Figure("Probabilities", *_PROBABILITIES[kinds]),
        ]
    )


def _draw_bars(rows: pd.DataFrame, view: View[Traded]) -> Any:
    rows = rows[:_MAX_BARS]
    names = {"el_multiple": "Tranche", "bond_multiple": "Bond with its default probability"}
    traces = [
        {
            "type": "bar",
            "name": name,
            "y": shown.significant(rows[column]),
            "marker": {"color": colour},
            "hovertemplate": "%{y:,.1f}×",
            "meta": {"hrefs": list(rows["_href"])},
        }
        for (column, name), colour in zip(names.items(), (COLOURS[3], COLOURS[0]), strict=True)
    ]
    pairs = rows[["tranche", "index"]].to_numpy()
    labels = ["<br>".join(map(plain, [*wrap(one, 12), *wrap(index, 11)])) for one, index in pairs]
    x: dict[str, Any] = {
        "tickvals": list(range(len(rows))),
        "ticktext": labels,
        "tickfont": {"size": 10},
        "tickangle": 0,
    }
    x |= {"zeroline": False, "showgrid": False}
    return chart("multiples", traces, view, x=x, y=axis_title("Times its usual expected loss"))


def _draw_table(rows: pd.DataFrame, _view: View[Traded]) -> Any:
    short = rows["probabilities"].replace("market-implied", "market")
    return grid("tranches", rows.assign(probabilities=short), _COLUMNS)


def _controls(view: View[Traded]) -> list[Control]:
    state, names = view.state, as_options(THESIS_DEALS)
    built_in = Control("deal", "Add a built-in deal", "optional", state.deal, names, "None", 230)
    return [
        *shown.scenario_controls(state, "y", "delta"),
        Control("of", "Tranches of", "segments", state.of, _KINDS),
        Control("correlation", "Index correlation", "segments", state.correlation, _SOURCES),
        *shown.scenario_controls(state, *["rho"] * (state.correlation == "assumed")),
        choices.deal_control(view) if choices.has_edits(view) else built_in,
    ]


_COLUMNS = (
    Column("index", "Index or deal", width=156, link="_href"),
    Column("tranche", "Tranche", width=100),
    Column("date", "Date", "date", width=86),
    Column("correlation", "Correlation", "number", 2, 88),
    Column("quoted_el_pct", "Quoted EL", "number", 3, 80, hint="At the two base correlations"),
    Column("el_pct", "Model EL", "number", 3, 74, hint="At one correlation"),
    Column("cel_pct", "Scenario EL", "number", 3, 88),
    Column("el_multiple", "EL ×", "number", 1, 52, hint="The stress multiple"),
    Column("pd_multiple", "PD ×", "number", 1, 52),
    Column("bond_multiple", "Bond ×", "number", 1, 62, hint="With the same default probability"),
    Column("probabilities", "Probabilities", width=98),
    Column("status", "Status", "status", width=116),
)
_METHOD = (
    "Each index on its last priced day, as a large pool with the default probability to maturity "
    "that its spread implies. The multiple is the expected loss in the scenario over the usual "
    "one. Base is the mean of the base correlations at the tranche's two ends, Compound the lower "
    "root, and Assumed one figure for all. One correlation cannot reprice every quote, so the "
    "quoted expected loss stands beside the model's. No price reveals the economy's share. A "
    "deal is a one-period pool with the mean and deviation of its loss at maturity. Its "
    "probabilities are real-world, and so lower than a market's, which raises its multiples."
)
_PANELS = (
    Panel("traded", "In a downturn", "", _METHOD, _figures, draw_figures, "figures"),
    Panel("multiples", "Highest stress multiples", "", _METHOD, _ranked, _draw_bars),
    Panel(
        "tranches",
        "Every stored tranche",
        "EL is expected loss, in % of the tranche; PD is default probability",
        _METHOD,
        _ranking,
        _draw_table,
        "table",
    ),
)

_STATE = choices.with_texts((), Traded, choices.Edits)
TABS = [Tab("traded", "Traded tranches", 40, _STATE, lambda view: _PANELS, _controls)]
