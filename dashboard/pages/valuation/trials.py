"""The Best model tab: each variant's errors out of sample, against a simpler one's."""

import math
from dataclasses import dataclass
from textwrap import wrap
from typing import Any, Literal

import numpy as np
import pandas as pd

from dashboard.components.charts import axis_title, chart, plain, rounded, style
from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column
from dashboard.components.heatmap import heatmap
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.valuation import choices
from dashboard.pages.valuation.choices import WINDOWS, Fitted, ModelName, table_panel
from dashboard.pages.valuation.fit import TERMS
from dashboard.view import NoData, View, issuer_link
from engine.analytics.spreads.levels import bond_labels
from engine.analytics.valuation.backtest import TEST_DAYS, Backtest, backtest
from engine.analytics.valuation.calibration import LEAST_WEEKS
from engine.analytics.valuation.sampling import as_date
from engine.analytics.valuation.variants import STANDARD, VARIANTS
from engine.market.arrays import Floats, days
from engine.models.valuation.regressions import diebold_mariano

_MAX_BONDS = 24
_TRAITS = {"years": "Years to maturity", "coupon_pct": "Coupon, %", "amount": "Amount issued"}
_METHOD = (
    f"Each variant is fitted to each bond, frozen, and made to price the next {TEST_DAYS} quoted "
    "days with their observed factors. Errors are in percent of the dirty price. "
)
_TEST = (
    "Diebold and Mariano's statistic compares squared errors on the days that both models price, "
    "with a Bartlett long-run variance; negative favours the variant. It is approximate: the "
    "models are nested, and with errors as persistent as these a 5% test rejects far more often."
)
_STATISTIC = "Diebold and Mariano's statistic: below zero favours the model"


class TrialState(Fitted, frozen=True):
    against: ModelName = "constant"
    model: ModelName = STANDARD
    trait: Literal["years", "coupon_pct", "amount"] = "years"


@dataclass(frozen=True)
class Tried:
    bonds: pd.DataFrame
    test: Backtest


def _tried(view: View[TrialState]) -> Tried:
    def run() -> Tried:
        bonds = choices.chosen_bonds(view)
        last = choices.last_quoted(view, bonds)
        bonds = bonds[days(bonds["maturity"]) > last - TEST_DAYS].reset_index(drop=True)
        weeks = WINDOWS[state.window]
        test = backtest(view.reader, view.assumptions, bonds, last, weeks, state.equity)
        if test is None or not any(np.isfinite(t.errors).any() for t in test.trials.values()):
            raise NoData(
                f"This needs {LEAST_WEEKS} weeks of prices and curves to fit on, and then "
                f"{TEST_DAYS} more quoted days.",
                *choices.INPUTS,
            )
        return Tried(bonds, test)

    state = view.state
    return view.cached(run, "backtest", state.model_dump(include=set(Fitted.model_fields)))


@np.errstate(all="ignore")
def rmse(errors: Floats, axis: int = 0) -> Floats:
    return np.asarray(np.sqrt(np.nansum(errors**2, axis) / np.isfinite(errors).sum(axis)), float)


def _errors(view: View[TrialState], model: str) -> Floats:
    trials = _tried(view).test.trials
    if model not in trials:
        raise NoData(f"The store lacks a factor of the model {VARIANTS[model].label}.", "series")
    return trials[model].errors


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else math.nan


def _compare(view: View[TrialState]) -> pd.DataFrame:
    trials, base, rows = _tried(view).test.trials, _errors(view, view.state.against), []
    for key, variant in VARIANTS.items():
        row: dict[str, Any] = {"model": variant.label, "_key": key, "status": "missing_factor"}
        if key in trials:
            errors = trials[key].errors
            own, other = (rmse(one + 0 * errors * base) for one in (errors, base))
            statistic, bonds = diebold_mariano(errors, base), int(np.isfinite(own).sum())
            row |= {
                "bonds": bonds,
                "median_rmse_pct": _median(own),
                "against_rmse_pct": _median(other),
                "negative_loss_pct": 100 * pd.Series(trials[key].negative_share).mean(),
                "status": "ok",
            }
            if key != view.state.against and bonds:
                row |= {
                    "wins_pct": 100 * (own < other).sum() / bonds,
                    "median_dm": _median(statistic),
                    "better": (statistic < -1.96).sum(),
                    "worse": (statistic > 1.96).sum(),
                }
        rows.append(row)
    return pd.DataFrame(rows).sort_values("median_rmse_pct", kind="stable")


def _league(view: View[TrialState]) -> pd.DataFrame:
    return choices.shared(view, _compare)


def _figures(view: View[TrialState]) -> pd.DataFrame:
    league, test = _league(view).set_index("_key"), _tried(view).test

    def figure(label: str, key: str) -> Figure:
        row: Any = league.loc[key]
        wins = (
            f"; better for {row['wins_pct']:.0f}% of bonds" if pd.notna(row.get("wins_pct")) else ""
        )
        return Figure(label, number(row["median_rmse_pct"], 3, "%"), f"{row['model']}{wins}")

    return figure_table(
        [
            figure("Least error", str(league.index[0])),
            figure("Chosen model", view.state.model),
            figure("Compared with", view.state.against),
            Figure("Frozen on", str(as_date(test.origin)), f"Tried up to {as_date(test.day[-1])}"),
        ]
    )


def _by_bond(view: View[TrialState]) -> pd.DataFrame:
    return choices.shared(view, _bond_errors)


def _bond_errors(view: View[TrialState]) -> pd.DataFrame:
    tried, errors = _tried(view), _errors(view, view.state.model)
    bonds, base = tried.bonds, _errors(view, view.state.against)
    statistic = diebold_mariano(errors, base)
    rows = bonds[["name", "isin", "country", "coupon_pct", "amount"]].assign(
        bond=bond_labels(bonds),
        years=(days(bonds["maturity"]) - tried.test.origin) / 365,
        rmse_pct=rmse(errors),
        against_rmse_pct=rmse(base),
        dm=statistic,
        p_value=[math.erfc(abs(value) / math.sqrt(2)) for value in statistic],
        **{f"rmse_{key}_pct": rmse(trial.errors) for key, trial in tried.test.trials.items()},
        _href=[issuer_link(one, tab="valuation") for one in bonds["issuer_id"]],
    )
    if rows["rmse_pct"].isna().all():
        raise NoData("This model prices none of the bonds on those days.")
    return rows.dropna(subset="rmse_pct").sort_values("rmse_pct", ascending=False)


def _draw_heatmap(rows: pd.DataFrame, view: View[TrialState]) -> Any:
    names = {
        f"rmse_{key}_pct": "<br>".join(wrap(one.label, 11))
        for key, one in VARIANTS.items()
        if f"rmse_{key}_pct" in rows
    }
    worst = rows.head(_MAX_BONDS)
    worst = worst.assign(row=worst["name"] + " " + worst["bond"])
    worst["row"] += (" " + worst["isin"]).where(worst["row"].duplicated(keep=False), "")
    cells = worst.rename(columns=names).melt(["row", "_href"], list(names.values()), "column")
    graph = heatmap(
        "trial-errors", cells, list(names.values()), view, unit="%", is_change=False, marks={}
    )
    graph.figure["layout"]["xaxis"] |= {"tickangle": 0, "tickfont": {"size": 10}}  # type: ignore[attr-defined]
    return graph


def _draw_traits(rows: pd.DataFrame, view: View[TrialState]) -> Any:
    traces = [
        {
            "name": plain(country),
            "x": rounded(own[view.state.trait]),
            "y": rounded(own["rmse_pct"]),
            "mode": "markers",
            "marker": {"color": style(index)["color"], "symbol": index % 5, "size": 7},
            "text": [plain(text) for text in own["name"] + " " + own["bond"]],
            "hovertemplate": "%{text}<br>%{y:.3f}%<extra></extra>",
            "meta": {"hrefs": own["_href"].tolist()},
        }
        for index, (country, own) in enumerate(rows.groupby("country"))
    ]
    x, y = axis_title(_TRAITS[view.state.trait]), axis_title("RMSE, % of price")
    return chart("trial-traits", traces, view, x=x, y=y)


def _by_country(view: View[TrialState]) -> pd.DataFrame:
    tried, errors = _tried(view), _errors(view, view.state.model)
    trial = tried.test.trials[view.state.model]
    scaled = pd.DataFrame(trial.coefficients * [t[1] for t in TERMS.values()], columns=list(TERMS))
    rows = scaled[list(VARIANTS[view.state.model].terms)].assign(
        rmse_pct=rmse(errors), negative_loss_pct=100 * trial.negative_share
    )
    groups = rows.groupby(tried.bonds["country"])
    return groups.mean().assign(bonds=groups["l0"].count()).reset_index()


_NEGATIVE = Column(
    "negative_loss_pct", "Negative loss, %", "number", 0, 124, hint="Share of fitted loss rates"
)


def _panels(view: View[TrialState]) -> list[Panel]:
    model, against = (VARIANTS[key].label for key in (view.state.model, view.state.against))
    return [
        Panel(
            "trial-figures",
            "Out of sample",
            "median RMSE, % of price",
            _METHOD,
            _figures,
            draw_figures,
            "figures",
        ),
        table_panel(
            "league",
            "Least error first",
            f"against: {against}",
            _METHOD + _TEST,
            _league,
            Column("model", "Model", width=200),
            Column("bonds", "Bonds", "number", 0),
            Column("median_rmse_pct", "RMSE, %", "number", 3, hint="The median bond's"),
            Column("wins_pct", "Wins, %", "number", 0, hint="Bonds with the smaller RMSE"),
            Column("median_dm", "Median test", "number", 2, 100, hint=_STATISTIC),
            Column(
                "better", "Clearly better", "number", 0, 110, hint="Bonds whose test is below −1.96"
            ),
            Column(
                "worse", "Clearly worse", "number", 0, 110, hint="Bonds whose test is above 1.96"
            ),
            _NEGATIVE,
            choices.STATUS,
        ),
        Panel(
            "trial-errors",
            "The hardest bonds to price",
            f"RMSE, % of price; at most {_MAX_BONDS}, the export has all",
            _METHOD,
            _by_bond,
            _draw_heatmap,
        ),
        Panel("trial-traits", "Where the errors are", model, _METHOD, _by_bond, _draw_traits),
        table_panel(
            "trial-countries",
            "Mean coefficients by country",
            f"{model}; loss rates in bp",
            _METHOD,
            _by_country,
            Column("country", "Country", width=120),
            Column("bonds", "Bonds", "number", 0),
            *(Column(name, term[0], "number", 2, hint=term[2]) for name, term in TERMS.items()),
            Column("rmse_pct", "RMSE, %", "number", 3),
            _NEGATIVE,
        ),
        table_panel(
            "trial-bonds",
            "Bond by bond",
            f"{model} against {against}",
            _TEST + " Identical errors leave it undefined, and blank.",
            _by_bond,
            Column("name", "Issuer", width=190, link="_href"),
            Column("bond", "Bond", width=130),
            Column("rmse_pct", "RMSE, %", "number", 3),
            Column("against_rmse_pct", "Compared with, %", "number", 3),
            Column("dm", "Test", "number", 2, hint=_STATISTIC),
            Column("p_value", "Approximate p", "p", 3),
        ),
    ]


def _controls(view: View[TrialState]) -> list[Control]:
    models, state = {key: one.label for key, one in VARIANTS.items()}, view.state
    return [
        *choices.among_controls(view),
        Control("model", "Model", "select", state.model, models, width=225),
        Control("against", "Compared with", "select", state.against, models, width=170),
        *choices.window_controls(view),
        Control("trait", "Errors against", "select", state.trait, _TRAITS),
    ]


TABS = [Tab("trials", "Best model", 40, TrialState, _panels, _controls)]
