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
from engine.analytics.cover_pools.pricing import PricedProgramme
from engine.analytics.cover_pools.sensitivities import calculator_inputs, yearly_issuer_hazards
from engine.calculators.base import parse_form
from engine.calculators.cover_pools import COVER_POOL

PREFIX = "cover_pool_"
_MAX_DRAWS = 12_000_000  # Paths times assets and replacements: about a second.
_MAX_SPARE_YEARS = 300
FORM = calculator_tab(COVER_POOL.name, "What if", 40)
_PANEL = FORM.panels(None)[0]  # type: ignore[arg-type]


def typed_texts(view: View[Any]) -> dict[str, str]:
    return {control.name.removeprefix(PREFIX): control.shown for control in FORM.controls(view)}


def _parsed(texts: Mapping[str, str]) -> pd.DataFrame:
    parsed = parse_form(COVER_POOL, {f.name: texts.get(f.name, "") for f in COVER_POOL.fields})
    if parsed.is_bad[0]:
        raise NoData(f"{COVER_POOL.labels[parsed.culprits[0]]}: {parsed.causes[0]}.")
    return parsed.frame


def read_case(texts: Mapping[str, str]) -> Any:
    return each_row(_parsed(texts))[0]


def typed_case(view: View[Any]) -> Any:
    texts = typed_texts(view)
    return each_row(view.cached(lambda: _parsed(texts), "cover pool case", texts))[0]


def case_link(priced: PricedProgramme) -> str:
    """A stored programme as a case, with a flat rate and the issuer's hazard by year."""
    query = {
        f"{PREFIX}{name}": f"{value:.5g}"
        for name, value in calculator_inputs(priced).items()
        if value is not None
    }
    hazards = yearly_issuer_hazards(priced)
    query[f"{PREFIX}issuer_hazard"] = "/".join(f"{hazard:.4g}" for hazard in hazards)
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
