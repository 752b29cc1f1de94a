"""The What if tab, whose typed-in case the maps share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dashboard.components.calculator import calculator_tab, draw_results
from dashboard.components.figures import Figure, number
from dashboard.view import NoData, View, link
from db.frames import each_row
from engine.calculators.base import parse_form
from engine.calculators.cover_pools import COVER_POOL
from engine.models.cover_pools.programme import QUARTER, Programme

PREFIX = "cover_pool_"
_MAX_DRAWS = 12_000_000  # Paths times assets and replacements: about a second.
_MAX_SPARE_YEARS = 300
FORM = calculator_tab(COVER_POOL.name, "What if", 40)
_PANEL = FORM.panels(None)[0]  # type: ignore[arg-type]


def typed(view: View[Any]) -> dict[str, str]:
    return {control.name.removeprefix(PREFIX): control.shown for control in FORM.controls(view)}


def _parsed(texts: Mapping[str, str]) -> pd.DataFrame:
    parsed = parse_form(COVER_POOL, {f.name: texts.get(f.name, "") for f in COVER_POOL.fields})
    if parsed.is_bad[0]:
        raise NoData(f"{COVER_POOL.labels[parsed.culprits[0]]}: {parsed.causes[0]}.")
    return parsed.frame


def read_case(texts: Mapping[str, str]) -> Any:
    return each_row(_parsed(texts))[0]


def typed_case(view: View[Any]) -> Any:
    texts = typed(view)
    return each_row(view.cached(lambda: _parsed(texts), "cover pool case", texts))[0]


def case_link(of: Programme) -> str:
    """A stored programme as a case, with a flat rate and the issuer's hazard by year."""
    years = QUARTER * len(of.discount)
    yearly = [year.mean() for year in np.split(of.issuer, range(4, len(of.issuer), 4))]
    numbers = {
        "names": of.count[0],
        "replacements": of.replacements,
        "hazard": of.hazard[0, 0],
        "trigger_hazard": of.trigger[0, 0] if of.trigger[0, 0] > of.hazard[0, 0] else None,
        "correlation": of.correlation,
        "attachment": of.attachment,
        "recovery": round(1 - of.loss[0] * of.count[0], 9),
        "rate": -np.log(of.discount[-1]) / years + 0.0,
        "years": years,
        "spares": of.spares,
        "spare_cost": of.spare_cost,
    }
    query = {f"{PREFIX}{name}": f"{v:.5g}" for name, v in numbers.items() if v is not None}
    query[f"{PREFIX}issuer_hazard"] = "/".join(f"{hazard:.4g}" for hazard in yearly)
    return link("/cover-pools", tab=FORM.key, **query)


def _results(view: View[Any]) -> pd.DataFrame:
    case = typed_case(view)
    draws = sum(map(float, case.names.split())) + case.replacements + np.nan_to_num(case.spares)
    if case.paths * draws > _MAX_DRAWS:
        raise NoData(
            f"Paths: this form takes up to {_MAX_DRAWS // draws:,.0f} for this pool. For more, "
            "use a sweep under Maps, or spreadwatch calc cover-pool."
        )
    if case.spares * case.years > _MAX_SPARE_YEARS:
        raise NoData(
            f"This form takes spares times years up to {_MAX_SPARE_YEARS}. For more, use "
            "spreadwatch calc cover-pool."
        )
    return _PANEL.data(view).assign(target_bp=case.target_bp)


def _draw(results: pd.DataFrame, view: View[Any]) -> Any:
    row = results.iloc[0]

    def spread(label: str, name: str, note: str) -> Figure:
        error = row.get(f"{name}_stderr_bp")
        note = note if error is None else f"± {number(error, 2)}; {note}"
        return Figure(label, number(row[f"{name}_bp"], 2, " bp"), note)

    figures = [
        spread("Fair spread", "exact", "exact simulation"),
        spread("Approximation", "approximate", "analytic"),
        spread("The same, simulated", "renewed", "a check"),
        spread("If the issuer failed", "issuer_failed", "the pool alone"),
        Figure(
            f"OC for {row['target_bp']:g} bp",
            number(100 * row["needed_oc"], 2, "%"),
            "pool / bonds − 1",
        ),
    ]
    return draw_results(figures, row["status"], view)


TABS = [replace(FORM, panels=lambda view: [replace(_PANEL, data=_results, draw=_draw)])]
