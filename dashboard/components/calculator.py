"""Any calculator as a tab: its inputs are the controls, its results the panel."""

from typing import Any

import pandas as pd
from dash import html
from pydantic import create_model

from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.state import State
from dashboard.statuses import MEANINGS
from dashboard.view import Empty, View
from engine.calculators import BY_NAME
from engine.calculators.base import calculate, parse_form


def _text(value: Any) -> str:
    if pd.isna(value):
        return "–"
    return f"{value:,.8g}".replace("-", "−") if isinstance(value, float) else str(value)


def draw_results(figures: list[Figure], status: str, view: View[Any]) -> html.Div:
    notes = (
        []
        if status == "ok"
        else [html.P(f"{status}: {MEANINGS.get(status, '')}", className="aside")]
    )
    return html.Div([draw_figures(figure_table(figures), view), *notes])


def calculator_tab(name: str, label: str, order: int) -> Tab:
    calculator = BY_NAME[name]
    # Prefixed, so that inputs cannot be mistaken for another tab's state.
    parameters = {f"{name.replace('-', '_')}_{field.name}": field for field in calculator.fields}
    definitions: dict[str, Any] = dict.fromkeys(parameters, (str | None, None))
    state = create_model(f"{name} form", __base__=State, **definitions)

    def typed(view: View[Any]) -> dict[str, str]:
        given = {
            field.name: getattr(view.state, parameter) for parameter, field in parameters.items()
        }
        return {
            n: calculator.example.get(n, "") if v is None else v.strip() for n, v in given.items()
        }

    def controls(view: View[Any]) -> list[Control]:
        values = typed(view)
        parsed = parse_form(calculator, values)
        errors = {parsed.culprits[0]: parsed.causes[0]}
        return [
            Control(
                parameter,
                calculator.labels[field.name],
                "text",
                values[field.name],
                placeholder="" if field.default is None else str(field.default),
                error=errors.get(field.name, ""),
            )
            for parameter, field in parameters.items()
        ]

    def data(view: View[Any]) -> pd.DataFrame:
        parsed = parse_form(calculator, typed(view))
        if parsed.is_bad[0]:
            raise Empty(f"{calculator.labels[parsed.culprits[0]]}: {parsed.causes[0]}.")
        return calculate(calculator, parsed)

    def draw(results: pd.DataFrame, view: View[Any]) -> Any:
        case = results.iloc[0]
        figures = [
            Figure(calculator.labels[result], _text(case[result])) for result in calculator.results
        ]
        return draw_results(figures, case["status"], view)

    units = f"decimals unless marked; for many cases, use spreadwatch calc {name} FILE"
    panel = Panel(
        name, calculator.title, units, calculator.method, data, draw, "figures", is_live=True
    )
    return Tab(name, label, order, state, lambda view: [panel], controls)
