"""The Volatility tab's diagnostics: is a spread stale, fat-tailed, mean-reverting?"""

from typing import Any

import numpy as np
import pandas as pd

from dashboard.components.charts import COLOURS, axis_title, chart, plain, rounded
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.pages.spreads.garch_study import MAX_SERIES, VolatilityState, observed
from dashboard.pages.spreads.samples import as_no_data
from dashboard.view import View
from engine.analytics.volatility.diagnostics import (
    correlogram,
    normal_quantiles,
    series_diagnostics,
)

_MAX_QUANTILES = 400
_GUIDE = {"color": "#888888", "width": 1, "dash": "dot"}


def _table(view: View[VolatilityState], columns: tuple[Column, ...]) -> pd.DataFrame:
    rows = view.cached(lambda: series_diagnostics(observed(view)), "checks", view.state)
    return rows.assign(**{column.field: np.nan for column in columns if column.field not in rows})


@as_no_data()
def _correlogram(view: View[VolatilityState]) -> pd.DataFrame:
    return correlogram(observed(view, limit=1)[0].sample)


def _draw_correlogram(rows: pd.DataFrame, view: View[VolatilityState]) -> Any:
    lags = rows["lag"].tolist()
    band = float(rows["band"].iloc[0])
    traces: list[dict[str, Any]] = [
        {"type": "bar", "name": name, "x": lags, "y": rounded(rows[column]), "marker": {"color": c}}
        for name, column, c in (
            ("Change", "change", COLOURS[0]),
            ("Squared change", "squared_change", COLOURS[1]),
        )
    ]
    level = {"name": "Level", "x": lags, "y": rounded(rows["level"]), "visible": "legendonly"}
    ends = [0, len(lags) + 1]
    bounds = {"x": [*ends, None, *ends], "y": [band, band, None, -band, -band], "line": _GUIDE}
    traces += [
        level | {"line": {"color": COLOURS[2]}},
        bounds | {"name": "Chance", "mode": "lines"},
    ]
    x = axis_title(f"Lag in {view.state.every}s: {plain(rows['series'].iloc[0])}")
    return chart("correlogram", traces, view, x=x)


@as_no_data()
def _quantiles(view: View[VolatilityState]) -> pd.DataFrame:
    return normal_quantiles(observed(view, limit=1)[0].sample)


def _draw_quantiles(rows: pd.DataFrame, view: View[VolatilityState]) -> Any:
    # Evenly along the axis, which keeps every point in the tails.
    rows = rows[~(rows["normal"] * _MAX_QUANTILES / 8).round().duplicated()]
    x = rounded(rows["normal"], 3)
    family = rows["family"].iloc[0]
    names = {"change": "Changes"} | ({"johnson": f"After Johnson's {family}"} if family else {})
    traces: list[dict[str, Any]] = [
        {"name": name, "x": x, "y": rounded(rows[column], 3), "mode": "markers"}
        | {"marker": {"size": 4, "color": COLOURS[i]}}
        for i, (column, name) in enumerate(names.items())
    ]
    ends = [x[0], x[-1]]
    traces.append({"name": "Normal", "x": ends, "y": ends, "mode": "lines", "line": _GUIDE})
    title = axis_title(f"Normal quantile: {plain(rows['series'].iloc[0])}")
    return chart("quantiles", traces, view, x=title, y=axis_title("Standard deviations"))


def _p(field: str, label: str, hint: str) -> Column:
    return Column(f"{field}_p", label, "p", 3, hint=hint)


_SHAPE = (
    Column("series", "Series", width=220),
    Column("quotes", "Quotes", "number", digits=0, width=70),
    Column("mean_bp", "Mean, bp", "number", width=84),
    Column("zero_pct", "Unchanged, %", "number", width=112),
    Column("change_sd", "S.d.", "number", digits=2, width=60, hint="Of the changes"),
    Column("unit", "In", width=44),
    Column("skew", "Skew", "number", digits=2, width=60),
    Column("kurtosis", "Kurtosis", "number", hint="3 for a normal distribution", width=78),
    _p("jarque_bera", "Normal, JB", "Jarque-Bera: a small p rejects normal changes"),
    _p("doornik_hansen", "Normal, DH", "Doornik-Hansen: a small p rejects normal changes"),
    Column("status", "Status", "status", width=90),
)
_MEMORY = (
    Column("series", "Series", width=200),
    Column("half_life", "Half-life", "number", width=80, hint="In days or weeks, as chosen"),
    Column("long_run_bp", "Towards, bp", "number", width=100),
    _p("adf", "ADF", "Augmented Dickey-Fuller: a small p says that the level reverts"),
    _p("pp", "PP", "Phillips-Perron: a small p says that the level reverts"),
    _p("adf_change", "ADF, change", "The same test on the changes"),
    _p("pp_change", "PP, change", "The same test on the changes"),
    _p("ljung_box", "Ljung-Box", "A small p says that changes are autocorrelated, over 10 lags"),
    _p("engle_granger", "With rate", "Engle-Granger: a small p says that it is tied to the rate"),
)


def _table_panel(key: str, title: str, method: str, columns: tuple[Column, ...]) -> Panel:
    return Panel(
        key,
        title,
        units="tests are p-values; the export has their statistics",
        method=(
            f"Up to {MAX_SERIES} series, from one quote to the next; nothing is filled in. {method}"
        ),
        data=lambda view: _table(view, columns),
        draw=lambda rows, view: grid(key, rows, columns),
        kind="table",
    )


SERIES_PANELS = (
    _table_panel("shape", "Stale, or fat-tailed?", "Skew and kurtosis are of the changes.", _SHAPE),
    _table_panel(
        "memory",
        "Does it revert?",
        "The half-life comes from regressing the change on the level, and means little unless a "
        "unit root is rejected. The tests have a constant, a trend, and 2 lags (ADF) or 3 (PP).",
        _MEMORY,
    ),
    Panel(
        "correlogram",
        "Autocorrelation",
        units="",
        method=(
            "Of the first series. Bars beyond the dotted lines, at 2 over the root of the number "
            "of changes, are unlikely to be chance. Those of squared changes show clustered "
            "volatility."
        ),
        data=_correlogram,
        draw=_draw_correlogram,
        columns=6,
    ),
    Panel(
        "quantiles",
        "Against a normal distribution",
        units="",
        method=(
            "The first series' sorted changes against normal quantiles, and the same after the "
            "Johnson transformation with the lowest Jarque-Bera. Many tied changes allow none."
        ),
        data=_quantiles,
        draw=_draw_quantiles,
        columns=6,
    ),
)
