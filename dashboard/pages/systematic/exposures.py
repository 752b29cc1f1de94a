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
from dashboard.pages.systematic.study import Study
from dashboard.view import NoData, View
from db.schema.systematic import MARKET_BETAS
from engine.analytics.systematic.betas import build_factors
from engine.analytics.systematic.market_betas import MIN_WINDOW_WEEKS, WINDOW_WEEKS
from engine.analytics.systematic.sample import CLASSES, Choices
from engine.analytics.systematic.weekly import SERIES_PANEL

_QUANTILES = {"lowerfence": 0.1, "q1": 0.25, "median": 0.5, "q3": 0.75, "upperfence": 0.9}


class Exposure(Study, frozen=True):
    follow: tuple[str, ...] = ()


def digits_for(values: Any) -> int:
    """Enough to show three figures of a typical value."""
    sizes = np.abs(np.asarray(values, float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    return int(np.clip(2 - np.floor(np.log10(np.median(sizes))), 1, 6)) if len(sizes) else 2


def _factors(view: View[Study]) -> pd.DataFrame:
    sample = study.sample(view)
    rows = [
        (
            one.kind.label,
            one.source,
            one.kind.unit,
            {1: "+", -1: "−", 0: ""}[one.kind.sign],
            np.nan if one.changes is None else np.isfinite(one.changes).sum(),
            "missing_factor" if one.changes is None else "ok",
        )
        for one in build_factors(sample, study.stored(view)[1])
    ]
    return pd.DataFrame(rows, columns=[column.field for column in _FACTOR_COLUMNS])


def _betas(view: View[Study]) -> pd.DataFrame:
    betas = study.betas(view)
    table = betas.names.copy()
    for k, label in enumerate(betas.labels):
        table[f"beta {label}"], table[f"error {label}"] = (
            betas.fit.beta[:, k],
            betas.fit.error[:, k],
        )
    return study.with_links(view, table.sort_values(f"beta {betas.labels[0]}", ascending=False))


def _draw_betas(rows: pd.DataFrame, _view: View[Study]) -> Any:
    fields = [name for name in rows if str(name).startswith("beta ")]
    rows = rows.assign(**{f"beta_{k}": rows[name] for k, name in enumerate(fields)})
    columns = [
        Column("name", "Name", width=190, link="_href"),
        Column("rating", "Rating"),
        Column("mean_bp", "Mean, bp", "number", width=85),
        *(
            Column(f"beta_{k}", str(name)[5:], "number", digits_for(rows[name]))
            for k, name in enumerate(fields)
        ),
        Column("r2", "R²", "number", 2, 60),
        Column("weeks", "Weeks", "number", 0),
        Column("status", "Status", "status", width=110),
    ]
    return grid("betas", rows, columns, visible_rows=12)


def _boxes(view: View[Study], *, of_fit: bool) -> pd.DataFrame:
    def table(choices: Choices) -> pd.DataFrame:
        betas = study.betas(view, choices)
        values = betas.fit.r2 if of_fit else betas.fit.beta[:, study.factor_index(view, betas)]
        names = betas.names.assign(value=values).dropna(subset="value")
        classes = names.groupby("rating_class")["value"]
        order = [name for name in CLASSES if name in classes.groups]
        groups = {"All": names["value"]}
        groups |= {name: classes.get_group(name) for name in order if len(order) > 1}
        return pd.DataFrame(
            {"rating_class": name, "names": len(own)}
            | {part: own.quantile(share) for part, share in _QUANTILES.items()}
            for name, own in groups.items()
        )

    return study.by_period(view, table)


def _draw_boxes(key: str, rows: pd.DataFrame, view: View[Study], title: str) -> Any:
    traces = [
        {"type": "box", "name": period, "x": list(own["rating_class"])}
        | {"line": {"color": COLOURS[index], "width": 1.4}}
        | {part: significant(own[part]) for part in _QUANTILES}
        for index, (period, own) in enumerate(rows.groupby("period", sort=False))
    ]
    layout: dict[str, Any] = {"boxmode": "group", "showlegend": len(traces) > 1, "height": 260}
    return chart(key, traces, view, y=axis_title(title), **layout)


def _correlations(view: View[Study]) -> pd.DataFrame:
    def table(choices: Choices) -> pd.DataFrame:
        factors = build_factors(study.sample(view, choices), study.stored(view)[1])
        changes = pd.DataFrame({f.kind.label: f.changes for f in factors if f.changes is not None})
        return changes.corr().reset_index(names="factor")

    return study.by_period(view, table)


def _draw_correlations(rows: pd.DataFrame, _view: View[Study]) -> Any:
    labels = list(rows.columns[2:])
    rows = rows.set_axis(["period", "factor", *map(str, range(len(labels)))], axis=1)
    numbers = (Column(str(k), label, "number", 2) for k, label in enumerate(labels))
    return grid(
        "correlations", rows, [Column("period", "Period"), Column("factor", "Factor"), *numbers]
    )


def _rolling(view: View[Exposure]) -> pd.DataFrame:
    state, column = view.state, "elasticity" if view.state.scale == "logs" else "beta"
    last = min(filter(None, (state.until, state.asof)), default=None)
    wanted = ["date", "issuer_id", "series", column]
    panel = study.panel(view)
    series = None if panel == SERIES_PANEL else ""
    rows = view.reader.rows(MARKET_BETAS, wanted, state.since, last, panel=panel, series=series)
    rows = rows.dropna(subset=column)
    if rows.empty:
        raise NoData(
            f"Too short a history: a rolling beta needs {MIN_WINDOW_WEEKS} weekly changes."
        )
    names = list(state.follow) or list(study.ranking(view)["name"][:4])
    betas = rows.pivot(
        index="date", columns="series" if series is None else "issuer_id", values=column
    )
    betas = betas.rename(columns=view.issuers["issuer"].to_dict()).rename_axis(columns="name")
    chosen = betas[[name for name in dict.fromkeys(names) if name in betas]]
    return chosen.assign(**{"Median name": betas.median(axis=1)}).reset_index()


def _draw_rolling(rows: pd.DataFrame, view: View[Exposure]) -> Any:
    names = rows.columns[1:]
    traces = [history_line(n, rows["date"], rows[n], i, "") for i, n in enumerate(names)]
    traces[-1]["line"] = GUIDE | {"width": 1.6}
    return history_chart("rolling", traces, view, "Beta")


def _controls(view: View[Exposure]) -> list[Control]:
    controls = study.study_controls(view, *study.EVERY_CONTROL, "factor")
    everyone = next(control.options for control in controls if control.name == "skip")
    follow = Control("follow", "Follow", "multi", view.state.follow, everyone, "Most exposed")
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
        "spread change per unit of each factor",
        FIRST_PASS,
        _betas,
        _draw_betas,
        "table",
    ),
    Panel(
        "factors",
        "Factors",
        "",
        "Each factor is built from the first source that covers 70% of the period's weeks, unless "
        "you choose one. Series are found by their role. The study runs on any that are present.",
        _factors,
        lambda rows, view: grid("factors", rows, _FACTOR_COLUMNS),
        "table",
    ),
    Panel(
        "beta-boxes",
        "Betas by rating",
        "",
        _BOXES,
        lambda view: _boxes(view, of_fit=False),
        lambda rows, view: _draw_boxes("beta-boxes", rows, view, f"Beta to {view.state.factor}"),
        columns=6,
    ),
    Panel(
        "fit-boxes",
        "Share explained",
        "",
        _BOXES,
        lambda view: _boxes(view, of_fit=True),
        lambda rows, view: _draw_boxes("fit-boxes", rows, view, "R²"),
        columns=6,
    ),
    Panel("rolling", "Market beta over time", "trailing year", ROLLING, _rolling, _draw_rolling),
    Panel(
        "correlations",
        "How the factors move together",
        "correlation of weekly changes",
        "Each pair over the weeks that both have, before any orthogonalising.",
        _correlations,
        _draw_correlations,
        "table",
    ),
)

TABS = [Tab("exposures", "Betas", 50, Exposure, lambda view: _PANELS, _controls)]
