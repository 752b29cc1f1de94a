"""The filter bar. Each control edits the URL parameter of its name."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import dash_mantine_components as dmc
from dash import html

Kind = Literal["select", "optional", "multi", "segments", "number", "text", "slider"]
_WIDTHS = {"select": 150, "optional": 140, "multi": 150, "number": 110, "text": 130}


@dataclass(frozen=True)
class Control:
    name: str
    label: str
    kind: Kind
    value: Any
    options: Mapping[str, str] = field(default_factory=dict)
    placeholder: str = ""
    width: int | None = None
    error: str = ""

    @property
    def shown(self) -> Any:
        if self.kind == "multi":
            return [str(value) for value in self.value]
        if self.kind == "slider":  # A share, from 0 to 1.
            return self.value
        if self.value is None:
            return None if self.kind == "optional" else ""
        return f"{self.value:g}" if isinstance(self.value, float) else str(self.value)


def as_options(values: Iterable[str]) -> dict[str, str]:
    return {value: value for value in values}


def _input(control: Control) -> Any:
    common = {"id": {"control": control.name}, "value": control.shown, "size": "xs"}
    if control.kind == "slider":
        slider = dmc.Slider(
            min=0,
            max=1,
            step=0.01,
            w=control.width,
            mt=10,
            thumbLabel=control.label,
            **common | {"size": "sm"},
        )
        return dmc.InputWrapper(slider, label=control.label, labelElement="div", size="xs")
    chosen = control.shown if control.kind == "multi" else filter(None, [control.shown])
    # A value from a link stays visible, and removable, even if the data does not have it.
    options = {**control.options, **{v: v for v in chosen if v not in control.options}}
    data = [{"value": value, "label": label} for value, label in options.items()]
    if control.kind == "segments":
        segments = dmc.SegmentedControl(data=data, **common, **{"aria-label": control.label})
        return dmc.InputWrapper(
            html.Div(segments), label=control.label, labelElement="div", size="xs"
        )
    common |= {"label": control.label, "placeholder": control.placeholder, "error": control.error}
    width = control.width or _WIDTHS[control.kind]
    if control.kind in ("number", "text"):
        return dmc.TextInput(debounce=500, w=width, **common)
    listed = {
        "data": data,
        "comboboxProps": {"width": max(width, 200), "position": "bottom-start"},
        "limit": 200,
    }
    if control.kind == "multi":
        return dmc.MultiSelect(
            searchable=True, clearable=True, miw=width, maw=4 * width, **listed, **common
        )
    is_optional = control.kind == "optional"
    return dmc.Select(
        searchable=len(data) > 12,
        clearable=is_optional,
        allowDeselect=is_optional,
        w=width,
        **listed,
        **common,
    )


def filter_bar(controls: Sequence[Control]) -> html.Div:
    return html.Div([_input(control) for control in controls], className="filter-bar")
