"""Any calculator as a tab: its inputs are the controls, its results the panel."""

from typing import Any

import pandas as pd
from dash import html
from pydantic import create_model

from dashboard.components.controls import Control, as_options
from dashboard.components.figures import Figure, draw_figures, figure_table, to_digits
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.state import State
from dashboard.view import NoData, View
from engine.analytics.statuses import MEANINGS
from engine.calculators import BY_NAME
from engine.calculators.base import calculate, parse_form
from engine.intake.fields import Field, TextField


def _figure(label: str, value: Any, is_share: bool) -> Figure:
    if pd.isna(value):
        return Figure(label, "–")
    if is_share:
        return Figure(label, f"{to_digits(100 * value, 4)}%", to_digits(value, 8))
    return Figure(label, to_digits(value, 6) if isinstance(value, float) else str(value))


def _word(value: Any) -> str:
    return ("no", "yes")[value] if isinstance(value, bool) else "" if value is None else str(value)


def _control(name: str, label: str, field: Field, text: str, error: str) -> Control:
    usual = _word(field.default)
    if isinstance(field.kind, TextField) and field.kind.choices and (usual or field.required):
        options = as_options(map(_word, field.kind.choices))
        return Control(
            name, label, "select", value=text or usual, options=options, width=130, error=error
        )
    return Control(name, label, "text", text, placeholder=usual, error=error)


def draw_results(figures: list[Figure], status: str, view: View[Any]) -> html.Div:
    notes = [] if status == "ok" else [html.P(MEANINGS.get(status, status), className="behind")]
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

    def fault(values: dict[str, str]) -> dict[str, str]:
        parsed = parse_form(calculator, values)
        return {parsed.culprits[0]: parsed.causes[0]}

    def controls(view: View[Any]) -> list[Control]:
        values = typed(view)
        errors = view.cached(lambda: fault(values), "form's fault", name, values)
        return [
            _control(
                parameter,
                calculator.labels[field.name],
                field,
                values[field.name],
                errors.get(field.name, ""),
            )
            for parameter, field in parameters.items()
        ]

    def data(view: View[Any]) -> pd.DataFrame:
        parsed = parse_form(calculator, typed(view))
        if parsed.is_bad[0]:
            raise NoData(f"{calculator.labels[parsed.culprits[0]]}: {parsed.causes[0]}.")
        return calculate(calculator, parsed)

    def draw(results: pd.DataFrame, view: View[Any]) -> Any:
        case = results.iloc[0]
        figures = [
            _figure(calculator.labels[result], case[result], result in calculator.shares)
            for result in calculator.results
        ]
        return draw_results(figures, case["status"], view)

    units = "type 5% as 0.05, unless the label has a unit"
    method = f"{calculator.method} For many cases, use spreadwatch calc {name} FILE."
    panel = Panel(name, calculator.title, units, method, data, draw, kind="figures")
    return Tab(name, label, order, state, panels=lambda view: [panel], controls=controls)
