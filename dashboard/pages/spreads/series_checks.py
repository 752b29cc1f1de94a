"""The Volatility tab's diagnostics: is a spread stale, fat-tailed, mean-reverting?"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from dashboard.components.charts import COLOURS, axis_title, chart, plain, rounded
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.pages.spreads.garch_study import MAX_SERIES, Observed, Study, observed
from dashboard.view import NoData, View
from engine.models.volatility import diagnostics
from engine.models.volatility.johnson import normalise

_FEWEST, _LAGS, _MAX_QUANTILES = 20, 36, 400
_GUIDE = {"color": "#888888", "width": 1, "dash": "dot"}


def _row(one: Observed) -> dict[str, Any]:
    sample, x = one.sample, one.sample.x
    change, (unit, factor) = np.diff(x), sample.unit
    row = {"series": sample.label, "quotes": len(x), "mean_bp": sample.spread.mean()}
    if len(x) < _FEWEST or not change.any():
        return row | {"status": "too_few_moves"}
    shape, reversion = diagnostics.shape(change), diagnostics.mean_reversion(x)
    tests = {
        "jarque_bera": diagnostics.jarque_bera(shape),
        "doornik_hansen": diagnostics.doornik_hansen(shape),
        "ljung_box": diagnostics.ljung_box(change, 10),
        "adf": diagnostics.dickey_fuller(x),
        "pp": diagnostics.phillips_perron(x),
        "adf_change": diagnostics.dickey_fuller(change),
        "pp_change": diagnostics.phillips_perron(change),
    }
    if one.rate is not None:
        tests["engle_granger"] = diagnostics.engle_granger(x, one.rate)
    with np.errstate(over="ignore"):
        level = np.exp(reversion.level) if sample.in_logs else reversion.level
    return row | {
        "sd_bp": sample.spread.std(),
        "low_bp": sample.spread.min(),
        "high_bp": sample.spread.max(),
        "level_skew": diagnostics.shape(x).skew,
        "level_kurtosis": diagnostics.shape(x).kurtosis,
        "unit": unit.strip(),
        "change_mean": factor * change.mean(),
        "change_sd": factor * change.std(ddof=1),
        "zero_pct": 100 * np.mean(change == 0),
        "skew": shape.skew,
        "kurtosis": shape.kurtosis,
        "gamma": reversion.gamma,
        "gamma_t": reversion.t,
        "half_life": reversion.half_life,
        "long_run_bp": level if np.isfinite(level) else np.nan,
        **{name: test.value for name, test in tests.items()},
        **{f"{name}_p": test.p for name, test in tests.items()},
        "rate": one.rate_note,
        "status": "ok",
    }


def _table(view: View[Study], columns: tuple[Column, ...]) -> pd.DataFrame:
    rows = view.cached(lambda: pd.DataFrame(map(_row, observed(view))), "checks", view.state)
    return rows.assign(**{column.field: np.nan for column in columns if column.field not in rows})


def _first(view: View[Study]) -> Observed:
    one = observed(view, 1)[0]
    if len(one.sample.x) < _FEWEST or not np.ptp(one.sample.x):
        raise NoData(f"{one.sample.label} needs {_FEWEST} quotes, not all the same.")
    return one


def _correlogram(view: View[Study]) -> pd.DataFrame:
    sample = _first(view).sample
    change = np.diff(sample.x)
    lags = min(_LAGS, len(change) // 2)
    series = {"level": sample.x, "change": change, "squared_change": change**2}
    found = {name: diagnostics.autocorrelations(values, lags) for name, values in series.items()}
    band = 2 / np.sqrt(len(change))
    return pd.DataFrame({"series": sample.label, "lag": range(1, lags + 1), **found, "band": band})


def _draw_correlogram(rows: pd.DataFrame, view: View[Study]) -> Any:
    lags, band = rows["lag"].tolist(), float(rows["band"].iloc[0])
    traces: list[dict[str, Any]] = [
        {"type": "bar", "name": name, "x": lags, "y": rounded(rows[column]), "marker": {"color": c}}
        for name, column, c in (
            ("Change", "change", COLOURS[0]),
            ("Squared change", "squared_change", COLOURS[1]),
        )
    ]
    level = {"name": "Level", "x": lags, "y": rounded(rows["level"]), "visible": "legendonly"}
    ends = [0, len(lags) + 1]
    chance = {"x": [*ends, None, *ends], "y": [band, band, None, -band, -band], "line": _GUIDE}
    traces += [
        level | {"line": {"color": COLOURS[2]}},
        chance | {"name": "Chance", "mode": "lines"},
    ]
    x = axis_title(f"Lag in {view.state.every}s: {plain(rows['series'].iloc[0])}")
    return chart("correlogram", traces, view, x=x)


def _quantiles(view: View[Study]) -> pd.DataFrame:
    sample = _first(view).sample
    change = np.sort(np.diff(sample.x))
    if not np.ptp(change):
        raise NoData("The spread changes by the same amount every period.")
    normal = ndtri((np.arange(len(change)) + 0.5) / len(change))
    family, scores = (found[0].family, found[1]) if (found := normalise(change)) else ("", np.nan)
    columns = {"change": change, "johnson": scores}
    standard = {name: (one - change.mean()) / change.std() for name, one in columns.items()}
    return pd.DataFrame({"series": sample.label, "normal": normal, **standard, "family": family})


def _draw_quantiles(rows: pd.DataFrame, view: View[Study]) -> Any:
    # Evenly along the axis, which keeps every point in the tails.
    rows = rows[~(rows["normal"] * _MAX_QUANTILES / 8).round().duplicated()]
    x, family = rounded(rows["normal"], 3), rows["family"].iloc[0]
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
    Column("quotes", "Quotes", "number", 0, 70),
    Column("mean_bp", "Mean, bp", "number", width=84),
    Column("zero_pct", "Unchanged, %", "number", width=112),
    Column("change_sd", "S.d.", "number", 2, 60, hint="Of the changes"),
    Column("unit", "In", width=44),
    Column("skew", "Skew", "number", 2, 60),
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
        "tests are p-values; the export has their statistics",
        f"Up to {MAX_SERIES} series, from one quote to the next; nothing is filled in. {method}",
        lambda view: _table(view, columns),
        lambda rows, view: grid(key, rows, columns),
        "table",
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
        "",
        "Of the first series. Bars beyond the dotted lines, at 2 over the root of the number of "
        "changes, are unlikely to be chance. Those of squared changes show clustered volatility.",
        _correlogram,
        _draw_correlogram,
        columns=6,
    ),
    Panel(
        "quantiles",
        "Against a normal distribution",
        "",
        "The first series' sorted changes against normal quantiles, and the same after the "
        "Johnson transformation with the lowest Jarque-Bera. Many tied changes allow none.",
        _quantiles,
        _draw_quantiles,
        columns=6,
    ),
)
