"""The issuer's bonds against fair value, their hazards' drivers, and its implied recovery."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from dashboard.components import issuer as subject
from dashboard.components.charts import history_chart, history_line
from dashboard.components.controls import Control, as_options
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.filters import period_control
from dashboard.components.grid import Column
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.valuation import (
    choices,
    drivers,
    fair_values,
    fit,
    loss_rates,
    ranking,
    recovery,
    stability,
)
from dashboard.pages.valuation.choices import LastYearState, once_per_tab, table_panel
from dashboard.pages.valuation.chosen_bond import BondState
from dashboard.view import NoData, View
from engine.analytics.statuses import MEANINGS
from engine.analytics.valuation.bond_values import with_verdicts
from engine.analytics.valuation.loss_rates import with_recovery
from engine.analytics.valuation.recovery_summaries import loss_rate_statistics

_MEASURES = {"covered_bp": "Covered, bp", "senior_bp": "Senior, bp", "ratio": "Ratio"}


class IssuerValueState(BondState, LastYearState, frozen=True):
    pass


class IssuerRecoveryState(loss_rates.RecoveryState, stability.StabilityState, frozen=True):
    pass


def _with_state(view: View[Any], **state: Any) -> View[Any]:
    return replace(view, state=view.state.model_copy(update=state))


def _bonds(view: View[Any]) -> pd.DataFrame:
    bonds = choices.all_bonds(view)
    return bonds[bonds["issuer_id"] == subject.issuer_id(view)]


def _in_own_currency(view: View[Any]) -> tuple[View[Any], pd.DataFrame]:
    """The view on one of the issuer's own currencies, and its bonds in that."""
    bonds = _bonds(view)
    if bonds.empty:
        raise view.nothing(
            "covered, senior or subordinated bonds of this issuer", "bonds", "bond_quotes"
        )
    known = bonds["currency"]
    code = view.state.currency if view.state.currency in set(known) else known.mode()[0]
    return _with_state(view, currency=code, country=()), bonds[known == code].reset_index(drop=True)


def _value(view: View[IssuerValueState]) -> pd.DataFrame:
    view, bonds = _in_own_currency(view)
    tables = []
    reason = NoData("None of this issuer's bonds is outstanding on that day.")
    for kind in bonds["kind"].unique():
        try:
            table = fair_values.market_values(_with_state(view, kind=kind)).table
        except NoData as empty:
            reason = empty
        else:
            tables.append(table[table["isin"].isin(bonds["isin"])])
    if not any(map(len, tables)):
        raise reason
    return with_verdicts(pd.concat(tables, ignore_index=True))


def _on_bond(view: View[IssuerValueState]) -> View[IssuerValueState]:
    """On the chosen bond, or else the cheapest, and on its market."""
    rows = once_per_tab(view, _value)
    named = rows[rows["isin"] == view.state.bond]
    row = (named if len(named) else rows).iloc[0]
    return _with_state(_in_own_currency(view)[0], bond=row["isin"], kind=row["kind"])


def _drivers(view: View[IssuerValueState]) -> pd.DataFrame:
    view, bonds = _in_own_currency(_on_bond(view))
    alike = bonds[bonds["kind"] == view.state.kind].reset_index(drop=True)
    return drivers.changes_of(drivers.study_of(view, alike))


def _currency_control(view: View[Any]) -> list[Control]:
    with suppress(NoData):
        known = sorted(set(_bonds(view)["currency"]))
        if len(known) > 1:
            code = _in_own_currency(view)[0].state.currency
            return [
                Control(
                    "currency",
                    "Currency",
                    "select",
                    value=code,
                    options=as_options(known),
                    width=80,
                )
            ]
    return []


def _value_controls(view: View[IssuerValueState]) -> list[Control]:
    controls = _currency_control(view)
    with suppress(NoData):
        rows = once_per_tab(view, _value).sort_values(["kind", "maturity"])
        shown = _on_bond(view)
        options = dict(zip(rows["isin"], rows["bond"] + ", " + rows["kind"], strict=True))
        bond = Control("bond", "Bond", "select", value=shown.state.bond, options=options, width=210)
        controls += [bond, *fair_values.model_controls(shown)]
    return controls


_VALUE_PANELS = (
    table_panel(
        "fair-values",
        "Its bonds against fair value",
        "prices per 100",
        fair_values.METHOD,
        lambda view: once_per_tab(view, _value),
        ranking.BOND,
        Column("kind", "Kind", width=100),
        *ranking.VALUES,
    ),
    Panel(
        "fit-spreads",
        "The chosen bond's z-spread",
        units="bp",
        method=fit.FROZEN_METHOD,
        data=lambda view: fit.daily(_on_bond(view)),
        draw=lambda rows, view: fit.draw_spreads(rows, _on_bond(view)),
    ),
    replace(drivers.changes_panel(_drivers), title="What moves its bonds of that kind"),
)


def _daily(view: View[IssuerRecoveryState]) -> pd.DataFrame:
    view, issuer = _in_own_currency(view)[0], subject.issuer_id(view)
    if issuer not in set(loss_rates.paired(view)["issuer_id"]):
        raise NoData("This needs both covered and senior bonds, with fixed coupons and no call.")
    rows = with_recovery(loss_rates.daily(view, [issuer]), loss_rates.senior_recovery(view))
    return rows.drop(columns=recovery.INTERNAL_COLUMNS)


def _figures(view: View[IssuerRecoveryState]) -> pd.DataFrame:
    rows = _daily(view)
    today = rows.iloc[-1]
    assumed = f"If senior bonds recover {loss_rates.senior_recovery(view):g}%"
    figures = [
        Figure("Covered recovery", number(today["covered_recovery_pct"], 1, "%"), assumed),
        Figure("Loss ratio", number(today["ratio"], 2), f"On {today['date']:%Y-%m-%d}"),
    ]
    for kind in ("covered", "senior"):
        bonds = f"{today[f'{kind}_bonds']} quoted, of {today[f'{kind}_years']:.1f} years"
        rate = number(today[f"{kind}_bp"], 1, " bp")
        figures.append(Figure(f"{kind.title()} loss rate", rate, bonds))
    figures.append(Figure("Hazard", number(today["hazard_pct"], 2, "%"), assumed))
    if today["status"] != "ok":
        figures.append(Figure("Status", today["status"], MEANINGS[today["status"]]))
    return figure_table(figures)


def _draw_rates(rows: pd.DataFrame, view: View[IssuerRecoveryState]) -> Any:
    traces = [
        history_line(kind.title(), rows["date"], rows[f"{kind}_bp"], index, " bp")
        for index, kind in enumerate(("covered", "senior"))
    ]
    return history_chart("loss-rates", traces, view, "bp")


def _loss_rates(view: View[IssuerRecoveryState]) -> pd.DataFrame:
    rows = _daily(view)
    if rows[["covered_bp", "senior_bp"]].isna().all(axis=None):
        raise NoData(f"No day has a loss rate. {MEANINGS[rows['status'].iloc[-1]]}")
    return rows


def _ratios(view: View[IssuerRecoveryState]) -> pd.DataFrame:
    rows = _daily(view)
    if rows["ratio"].isna().all():
        raise NoData(f"No day has a ratio. {MEANINGS[rows['status'].iloc[-1]]}")
    return rows[["date", "ratio", "covered_recovery_pct", "status"]].assign(line="Ratio")


def _summary(view: View[IssuerRecoveryState]) -> pd.DataFrame:
    rows = loss_rate_statistics(_daily(view))
    return rows.assign(measure=rows["measure"].map(_MEASURES))


def _sensitivity(view: View[IssuerRecoveryState]) -> pd.DataFrame:
    ratio = _ratios(view)["ratio"]
    return recovery.against_senior({"Latest": ratio.iloc[-1], "Median": ratio.median()})


_PATHS, _TESTS = stability.stability_panels(_daily)
_RECOVERY_PANELS = (
    Panel(
        "recovery-figures",
        "What its cover is worth",
        units="market-implied",
        method=loss_rates.METHOD,
        data=_figures,
        draw=draw_figures,
        kind="figures",
    ),
    Panel(
        "loss-rates",
        "Loss rates",
        units="bp",
        method=loss_rates.METHOD,
        data=_loss_rates,
        draw=_draw_rates,
        columns=6,
    ),
    Panel(
        "ratios",
        "Loss ratio",
        units="",
        method=loss_rates.METHOD,
        data=_ratios,
        draw=recovery.draw_ratios,
        columns=6,
    ),
    table_panel(
        "loss-summary",
        "Over the period",
        "",
        "Go by the ratio's median: small denominators distort its mean.",
        _summary,
        Column("measure", "Measure", width=105),
        *(
            Column(name, label, "number", digits=2, width=76)
            for name, label in {
                "mean": "Mean",
                "median": "Median",
                "min": "Least",
                "max": "Most",
                "std": "S.d.",
            }.items()
        ),
        Column("blank_days", "Blank", "number", digits=0, width=70),
    ),
    Panel(
        "recovery-lines",
        "By assumption",
        units="",
        method=loss_rates.METHOD,
        data=_sensitivity,
        draw=recovery.draw_sensitivity,
        columns=5,
    ),
    replace(_PATHS, columns=7),
    _TESTS,
    recovery.wider_panel("daily", lambda view: recovery.wider_days(_daily(view))),
)


def _recovery_controls(view: View[IssuerRecoveryState]) -> list[Control]:
    own = (
        period_control(view),
        loss_rates.recovery_control(view),
        stability.multiple_control(view),
    )
    return [*_currency_control(view), *own]


ISSUER_TABS = [
    Tab(
        "valuation",
        "Fair value",
        order=50,
        state=IssuerValueState,
        panels=lambda view: _VALUE_PANELS,
        controls=_value_controls,
    ),
    Tab(
        "recovery",
        "Implied recovery",
        order=55,
        state=IssuerRecoveryState,
        panels=lambda view: _RECOVERY_PANELS,
        controls=_recovery_controls,
    ),
]
