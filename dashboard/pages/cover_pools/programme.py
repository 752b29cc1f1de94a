"""One programme: its result, and apart from each other what is reported, quoted and assumed."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from dash import html

from dashboard.access.rights import Right, current_person
from dashboard.components.charts import (
    axis_title,
    chart,
    date_axis,
    history_line,
    iso,
    rounded,
    style,
)
from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_facts, draw_figures, figure_table, number
from dashboard.components.guides import GUIDE
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.cover_pools import programmes
from dashboard.pages.cover_pools.assumptions_form import LABELS, default_text, draw_form
from dashboard.pages.cover_pools.programmes import METHOD, TargetState
from dashboard.pages.cover_pools.what_if import case_link
from dashboard.view import NoData, View
from engine.analytics.cover_pools.pricing import PricedProgramme
from engine.analytics.cover_pools.reports import PROGRAMME, input_sources, read_reports
from engine.analytics.cover_pools.sensitivities import (
    flat_rate,
    market_implied_correlation,
    spreads_by_oc,
)
from engine.analytics.cover_pools.values import read_value_history
from engine.analytics.statuses import MEANINGS


class ProgrammeState(TargetState, frozen=True):
    programme: str = ""


def _figures(view: View[ProgrammeState], priced: PricedProgramme) -> pd.DataFrame:
    row = priced.row
    is_compared = pd.notna(row["excess_bp"])
    implied = market_implied_correlation(priced)
    fair = Figure("Fair spread", number(row["fair_bp"], 1, " bp"))
    if pd.notna(row["fair_bp"]):
        note = f"± {number(row['fair_stderr_bp'])}; approximation {number(row['approximate_bp'])}"
        fair = Figure(fair.label, fair.value, note, case_link(priced))
    gap = row["shortfall_mn"]
    amount = f"{number(abs(gap), 0)} mn {row['currency']} {'to add' if gap > 0 else 'to spare'}"
    caveats = [
        row["status"],
        *(row["other_caveats"] if pd.notna(row["other_caveats"]) else "").split(),
    ]
    figures = [
        fair,
        Figure(
            "Market less fair",
            number(row["excess_bp"], 1, " bp", signed=True),
            "above zero is cheap",
        ),
        Figure(
            "Implied correlation",
            number(implied, 2),
            "none gives the market's spread"
            if is_compared and np.isnan(implied)
            else f"{priced.terms.correlation:g} is assumed",
        ),
        Figure(
            f"OC for {view.state.target:g} bp",
            number(row["needed_oc_pct"], 1, "%"),
            amount if pd.notna(gap) else "",
        ),
        Figure("If the issuer failed", number(row["issuer_failed_bp"], 1, " bp"), "the pool alone"),
    ]
    notes = [Figure("Caveat", name, MEANINGS[name]) for name in caveats if name != "ok"]
    return figure_table([*figures, *notes])


def _draw_figures(rows: pd.DataFrame, view: View[ProgrammeState]) -> Any:
    is_note = rows["figure"] == "Caveat"
    notes = [html.P(note, className="aside") for note in rows.loc[is_note, "note"]]
    return html.Div([draw_figures(rows[~is_note], view), *notes])


def _facts(facts: dict[str, str]) -> pd.DataFrame:
    return pd.DataFrame(facts.items(), columns=["item", "value"])


def _reported(view: View[ProgrammeState], priced: PricedProgramme) -> pd.DataFrame:
    row = priced.row
    money = f" mn {priced.row['currency']}"
    numbers = {
        "Cover assets": ("cover_assets_mn", 0, money),
        "Covered bonds": ("covered_bonds_mn", 0, money),
        "Over-collateralisation": ("oc_pct", 2, "%"),
        "As stated": ("stated_oc_pct", 2, "%"),
        "Required by law": ("required_oc_pct", 2, "%"),
        "Committed": ("committed_oc_pct", 2, "%"),
        "Mortgages": ("mortgage_mn", 0, money),
        "Of which residential": ("residential_mn", 0, money),
        "Of which commercial": ("commercial_mn", 0, money),
        "Public sector": ("public_mn", 0, money),
        "Substitute assets": ("substitute_mn", 0, money),
        "Assets' average life": ("asset_life_years", 1, " years"),
        "Bonds' average life": ("bond_life_years", 1, " years"),
        "Non-performing": ("npl_pct", 2, "%"),
        "Loan-to-value": ("ltv_pct", 1, "%"),
    }
    known = {
        label: number(row[column], decimals, unit)
        for label, (column, decimals, unit) in numbers.items()
        if pd.notna(row[column])
    }
    source = input_sources(view.reader, row).report
    return _facts({"Cut-off": f"{row['date']:%Y-%m-%d}", **known, "Source": source})


def _quoted(view: View[ProgrammeState], priced: PricedProgramme) -> pd.DataFrame:
    row = priced.row
    hazard = f"{number(row['issuer_hazard_pct'], 2)}% a year, from {row['hazard_source']}"
    spread = f"{number(row['market_bp'])} bp over {row['curve']}s at {row['years']:g} years"
    return _facts(
        {
            "Priced on": str(programmes.valuation_date(view)),
            "Issuer's hazard": hazard if pd.notna(row["hazard_source"]) else "not quoted",
            "Covered bonds' spread": spread if pd.notna(row["market_bp"]) else "not quoted",
            "Discount rate": number(100 * flat_rate(priced), 2, "%"),
        }
    )


def _assumed(view: View[ProgrammeState], priced: PricedProgramme) -> pd.DataFrame:
    row = priced.row
    facts = {
        label: f"{default_text(name)} (default)" if pd.isna(row[name]) else f"{row[name]:g}"
        for name, label in LABELS.items()
    }
    source = input_sources(view.reader, row).assumptions
    if source:
        facts["Source"] = f"from {row['assumed_on']:%Y-%m-%d}: {source}"
    return _facts(facts)


def _history(rows: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
    if rows[list(names)].isna().all(axis=None):
        raise NoData("Nothing was quoted near the dates of its reports.")
    return rows.sort_values("date")[["date", *names]]


_OC_LINES = {"oc_pct": "Reported", "minimum_oc_pct": "Minimum"}
_SPREADS = {"market_bp": "Market", "fair_bp": "Fair", "issuer_failed_bp": "If the issuer failed"}


def _oc_history(view: View[ProgrammeState], priced: PricedProgramme) -> pd.DataFrame:
    key = {name: priced.row[name] for name in PROGRAMME}
    return _history(read_reports(view.reader, first=None, last=view.state.asof, **key), _OC_LINES)


def _spread_history(view: View[ProgrammeState], priced: PricedProgramme) -> pd.DataFrame:
    row = priced.row
    rows = read_value_history(view.reader, row["issuer_id"], row["programme"], view.state.asof)
    return _history(rows, _SPREADS)


def _lines(key: str, names: dict[str, str], unit: str) -> Callable[[pd.DataFrame, View[Any]], Any]:
    def draw(rows: pd.DataFrame, view: View[Any]) -> Any:
        known = [(column, rows.dropna(subset=column)) for column in names]
        traces = [
            # Reports are months apart, which is no gap.
            history_line(names[column], [], [], i, f" {unit}")
            | {"x": iso(own["date"]), "y": rounded(own[column], 2)}
            for i, (column, own) in enumerate(known)
        ]
        y = axis_title(unit) | {"rangemode": "tozero"}
        return chart(key, traces, view, x=date_axis(traces), y=y, height=260)

    return draw


def _sensitivity(view: View[ProgrammeState], priced: PricedProgramme) -> pd.DataFrame:
    if pd.isna(priced.row["hazard_source"]):
        raise NoData(MEANINGS["no_issuer_hazard"], "cds_quotes")
    return spreads_by_oc(priced)


def _draw_sensitivity(rows: pd.DataFrame, view: View[ProgrammeState]) -> Any:
    hover = "%{y:.1f} bp at %{x:.1f}%"
    traces: list[dict[str, Any]] = [
        {"name": _SPREADS[name], "x": rounded(rows["oc_pct"]), "y": rounded(rows[name])}
        | {"line": style(i), "hovertemplate": hover}
        for i, name in enumerate(("fair_bp", "issuer_failed_bp"), 1)
    ]
    now = float(rows["reported_oc_pct"].iloc[0])
    top = rounded([0, rows["issuer_failed_bp"].max()])
    traces.append({"name": "Reported", "x": [now, now], "y": top, "mode": "lines", "line": GUIDE})
    x = axis_title("Over-collateralisation, %")
    return chart("oc-spread", traces, view, x=x, y=axis_title("bp"), height=260)


def programme_tab(
    key: str, label: str, order: int, issuer: Callable[[View[Any]], int | None]
) -> Tab:
    """`issuer` limits the choice to one issuer's programmes."""

    def candidates(view: View[ProgrammeState]) -> pd.DataFrame:
        rows = programmes.latest_reports(view)
        only = issuer(view)
        return rows if only is None else rows[rows["issuer_id"] == only]

    def chosen_report(view: View[ProgrammeState]) -> "pd.Series[Any]":
        rows = candidates(view)
        is_issuer_page = issuer(view) is not None
        whose = " for this issuer" if is_issuer_page else ""
        if rows.empty:
            raise view.nothing(f"cover pool reports{whose}", "cover_pools")
        wanted = rows[rows["_key"] == view.state.programme]
        if wanted.empty and view.state.programme and not is_issuer_page:
            raise NoData("There is no report of this programme up to this date.")
        return (wanted if len(wanted) else rows).iloc[0]

    def chosen(view: View[ProgrammeState]) -> PricedProgramme:
        report = chosen_report(view)
        priced = programmes.priced_programmes(view, int(report["issuer_id"]))
        return priced.at(list(priced.rows["_key"]).index(report["_key"]))

    def controls(view: View[ProgrammeState]) -> list[Control]:
        try:
            rows = candidates(view)
            value = view.state.programme or chosen_report(view)["_key"]
        except NoData:
            return []
        options = dict(zip(rows["_key"], rows["issuer"] + ", " + rows["programme"], strict=True))
        return [
            Control("programme", "Programme", "select", value, options, width=300),
            programmes.target_control(view),
        ]

    def of_chosen(
        data: Callable[[View[ProgrammeState], PricedProgramme], pd.DataFrame],
    ) -> Callable[[View[ProgrammeState]], pd.DataFrame]:
        return lambda view: data(view, chosen(view))

    reported = "The last report with a cut-off up to the as-of date. It may have come out later."
    quoted = (
        "The hazard is from senior CDS, else from senior bonds, and is its mean over the bonds' "
        "life. The spread is the issuer's covered bonds' z-spread, interpolated at that life."
    )
    assumed = (
        "No report gives these. The defaults are Kenyon's example of a public-sector pool. For "
        "mortgages, the exposures stand for the few large risks that the many loans share."
    )
    form = Panel(
        "pool-assume",
        "Change the assumptions",
        units="a blank is the default",
        method=f"{assumed} They hold from the date given, and each change is a revision.",
        data=of_chosen(lambda view, priced: priced.row.to_frame().T),
        draw=draw_form,
        kind="form",
        is_live=True,
        changes_with=lambda view: None,
    )
    panels = (
        Panel(
            "pool-result",
            "Model result",
            units="",
            method=METHOD,
            data=of_chosen(_figures),
            draw=_draw_figures,
            kind="figures",
        ),
        Panel(
            "pool-facts",
            "Reported",
            units="by the issuer",
            method=reported,
            data=of_chosen(_reported),
            draw=draw_facts,
            kind="table",
            columns=6,
        ),
        Panel(
            "pool-assumed",
            "Assumed",
            units="not reported",
            method=assumed,
            data=of_chosen(_assumed),
            draw=draw_facts,
            kind="table",
            columns=6,
        ),
        Panel(
            "pool-quoted",
            "Quoted",
            units="by the market",
            method=quoted,
            data=of_chosen(_quoted),
            draw=draw_facts,
            kind="table",
            columns=6,
        ),
        Panel(
            "oc-spread",
            "What OC buys",
            units="model",
            method=METHOD,
            data=of_chosen(_sensitivity),
            draw=_draw_sensitivity,
            columns=6,
        ),
        Panel(
            "oc-history",
            "Over-collateralisation",
            units="reported",
            method=reported,
            data=of_chosen(_oc_history),
            draw=_lines("oc-history", _OC_LINES, "%"),
            columns=6,
        ),
        Panel(
            "pool-spreads",
            "Spreads",
            units="at each report",
            method=METHOD,
            data=of_chosen(_spread_history),
            draw=_lines("pool-spreads", _SPREADS, "bp"),
            columns=6,
        ),
    )

    def shown(view: View[ProgrammeState]) -> list[Panel]:
        if candidates(view).empty:
            return [panels[0]]
        return [*panels, form] if current_person().may(Right.DATA) else list(panels)

    return Tab(key, label, order, state=ProgrammeState, panels=shown, controls=controls)


TABS = [programme_tab("programme", "One programme", 20, lambda view: None)]
