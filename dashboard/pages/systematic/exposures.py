"""Each name's betas, the factors behind them, and how they have moved."""

from typing import Any

import numpy as np
import pandas as pd

from dashboard.components.charts import (
    COLOURS,
    axis_title,
    chart,
    history_chart,
    history_line,
)
from dashboard.components.controls import Control
from dashboard.components.downturn_scenario import significant
from dashboard.components.grid import Column, grid
from dashboard.components.guides import GUIDE
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.systematic import study
from dashboard.pages.systematic.study import ExposureState
from dashboard.view import NoData, View
from engine.analytics.systematic.betas import (
    BOX_QUANTILES,
    beta_quantiles,
    beta_table,
    r2_quantiles,
)
from engine.analytics.systematic.factors import Factor, build_factors, factor_correlations
from engine.analytics.systematic.market_betas import MIN_WINDOW_WEEKS, WINDOW_WEEKS
from engine.analytics.systematic.sample import Specification
from engine.analytics.systematic.stored_betas import beside_median, panel_beta_history


class BetasState(ExposureState, frozen=True):
    follow: tuple[str, ...] = ()


def _digits_for(values: Any) -> int:
    """Enough to show three figures of a typical value."""
    sizes = np.abs(np.asarray(values, float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    return int(np.clip(2 - np.floor(np.log10(np.median(sizes))), 1, 6)) if len(sizes) else 2


def _factors(view: View[ExposureState], spec: Specification) -> list[Factor]:
    return build_factors(study.sample(view, spec), study.weekly_data(view)[1])


def _factor_table(view: View[ExposureState]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "factor": factor.kind.label,
            "source": factor.source,
            "unit": factor.kind.unit,
            "expected_sign": {1: "+", -1: "−", 0: ""}[factor.kind.sign],
            "weeks": factor.weeks,
            "status": "missing_factor" if factor.changes is None else "ok",
        }
        for factor in _factors(view, view.state.spec)
    )


def _betas(view: View[ExposureState]) -> pd.DataFrame:
    return study.with_links(view, beta_table(study.betas(view)))


def _draw_betas(rows: pd.DataFrame, _view: View[ExposureState]) -> Any:
    fields = [name for name in rows if str(name).startswith("beta ")]
    rows = rows.assign(**{f"beta_{k}": rows[name] for k, name in enumerate(fields)})
    columns = [
        Column("name", "Name", width=190, link="_href"),
        Column("rating", "Rating"),
        Column("mean_bp", "Mean, bp", "number", width=85),
        *(
            Column(f"beta_{k}", str(name).removeprefix("beta "), "number", _digits_for(rows[name]))
            for k, name in enumerate(fields)
        ),
        Column("r2", "R²", "number", digits=2, width=60),
        Column("weeks", "Weeks", "number", 0),
        Column("status", "Status", "status", width=110),
    ]
    return grid("betas", rows, columns, visible_rows=12)


def _beta_boxes(view: View[ExposureState]) -> pd.DataFrame:
    factor = view.state.factor
    return study.by_period(view, lambda spec: beta_quantiles(study.betas(view, spec), factor))


def _r2_boxes(view: View[ExposureState]) -> pd.DataFrame:
    return study.by_period(view, lambda spec: r2_quantiles(study.betas(view, spec)))


def _draw_boxes(key: str, rows: pd.DataFrame, view: View[ExposureState], title: str) -> Any:
    traces = [
        {"type": "box", "name": period, "x": list(own["rating_class"])}
        | {"line": {"color": COLOURS[index], "width": 1.4}}
        | {part: significant(own[part]) for part in BOX_QUANTILES}
        for index, (period, own) in enumerate(rows.groupby("period", sort=False))
    ]
    layout: dict[str, Any] = {"boxmode": "group", "showlegend": len(traces) > 1, "height": 260}
    return chart(key, traces, view, y=axis_title(title), **layout)


def _correlations(view: View[ExposureState]) -> pd.DataFrame:
    return study.by_period(view, lambda spec: factor_correlations(_factors(view, spec)))


def _draw_correlations(rows: pd.DataFrame, _view: View[ExposureState]) -> Any:
    labels = list(rows.columns[2:])
    rows = rows.set_axis(["period", "factor", *map(str, range(len(labels)))], axis=1)
    numbers = (Column(str(k), label, "number", 2) for k, label in enumerate(labels))
    return grid(
        "correlations", rows, [Column("period", "Period"), Column("factor", "Factor"), *numbers]
    )


def _rolling(view: View[BetasState]) -> pd.DataFrame:
    state = view.state
    history = panel_beta_history(
        view.reader, study.panel(view), state.since, state.last_day, in_logs=state.spec.in_logs
    )
    if history.empty:
        raise NoData(
            f"Too short a history: a rolling beta needs {MIN_WINDOW_WEEKS} weekly changes."
        )
    return beside_median(history, state.follow or list(study.ranking(view)["name"][:4]))


def _draw_rolling(rows: pd.DataFrame, view: View[BetasState]) -> Any:
    names = rows.columns[1:]
    traces = [history_line(n, rows["date"], rows[n], i, "") for i, n in enumerate(names)]
    traces[-1]["line"] = GUIDE | {"width": 1.6}
    return history_chart("rolling", traces, view, "Beta")


def _controls(view: View[BetasState]) -> list[Control]:
    controls = study.study_controls(view, *study.EVERY_CONTROL, "factor")
    everyone = next(control.options for control in controls if control.name == "skip")
    follow = Control(
        "follow",
        "Follow",
        "multi",
        value=view.state.follow,
        options=everyone,
        placeholder="Most exposed",
    )
    return [*controls, follow]


_FACTOR_COLUMNS = (
    Column("factor", "Factor", width=110),
    Column("source", "Source, or why it is missing", width=480),
    Column("unit", "Beta is per", width=120),
    Column("expected_sign", "Expected sign"),
    Column("weeks", "Weeks", "number", 0),
    Column("status", "Status", "status", width=110),
)
FIRST_PASS = (
    "Each name's weekly spread changes, Wednesday to Wednesday, are regressed on the factors' "
    "changes together. No change spans a missing quote, and a name needs 52. A panel's own index "
    "leaves out the name being regressed. Ratings are those at the period's end."
)
_BOXES = "Boxes span the quartiles of the names, and whiskers the 10th to the 90th percentile."
ROLLING = (
    f"The beta of the five-year spread to its panel's index alone, over the trailing "
    f"{WINDOW_WEEKS} weeks, as the scheduler stores it in market_betas. In logs it is the "
    "elasticity. The choice of factors and options does not change it."
)
_PANELS = (
    Panel(
        "betas",
        "Betas",
        units="spread change per unit of each factor",
        method=FIRST_PASS,
        data=_betas,
        draw=_draw_betas,
        kind="table",
    ),
    Panel(
        "factors",
        "Factors",
        units="",
        method=(
            "Each factor is built from the first source that covers 70% of the period's weeks, "
            "unless you choose one. Series are found by their role. The study runs on any that are "
            "present."
        ),
        data=_factor_table,
        draw=lambda rows, view: grid("factors", rows, _FACTOR_COLUMNS),
        kind="table",
    ),
    Panel(
        "beta-boxes",
        "Betas by rating",
        units="",
        method=_BOXES,
        data=_beta_boxes,
        draw=lambda rows, view: _draw_boxes(
            "beta-boxes", rows, view, f"Beta to {view.state.factor}"
        ),
        columns=6,
    ),
    Panel(
        "fit-boxes",
        "Share explained",
        units="",
        method=_BOXES,
        data=_r2_boxes,
        draw=lambda rows, view: _draw_boxes("fit-boxes", rows, view, "R²"),
        columns=6,
    ),
    Panel(
        "rolling",
        "Market beta over time",
        units="trailing year",
        method=ROLLING,
        data=_rolling,
        draw=_draw_rolling,
    ),
    Panel(
        "correlations",
        "How the factors move together",
        units="correlation of weekly changes",
        method="Each pair over the weeks that both have, before any orthogonalising.",
        data=_correlations,
        draw=_draw_correlations,
        kind="table",
    ),
)

TABS = [
    Tab(
        "exposures",
        "Betas",
        order=50,
        state=BetasState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
