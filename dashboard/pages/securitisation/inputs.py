"""Typed-in assumptions. A wrong one is marked beside its field, and the others are kept."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dashboard.components.controls import Control
from dashboard.view import NoData, View
from engine.analytics.securitisation.deals import read_terms
from engine.intake.deal_terms import TermsProblem
from engine.intake.fields import Field, Number

SHARE = Number("%", 0, 100)
POSITIVE_SHARE = Number("%", 0, 100, above_least=True)


@dataclass(frozen=True)
class Inputs:
    """Each field's name is its URL parameter."""

    labelled: Mapping[str, Field]

    @property
    def parameters(self) -> list[str]:
        return [field.name for field in self.labelled.values()]

    def _read(self, view: View[Any]) -> tuple[dict[str, Any], dict[str, str]]:
        problems: list[TermsProblem] = []
        typed = {name: getattr(view.state, name) or "" for name in self.parameters}
        values = read_terms(list(self.labelled.values()), typed, None, problems)
        return values, {problem.field: problem.cause for problem in problems}

    def values(self, view: View[Any]) -> dict[str, Any]:
        values, errors = self._read(view)
        for label, field in self.labelled.items():
            if field.name in errors:
                raise NoData(f"{label}: {errors[field.name]}.")
        return values

    def controls(self, view: View[Any], **blanks: str) -> list[Control]:
        """`blanks` say what an empty field without a default means."""
        _, errors = self._read(view)
        controls = []
        for label, field in self.labelled.items():
            usual = "" if field.default is None else f"{field.default:.15g}"
            text = getattr(view.state, field.name)
            controls.append(
                Control(
                    field.name,
                    label,
                    "text",
                    usual if text is None else text.strip(),
                    placeholder=usual or blanks.get(field.name, ""),
                    width=max(84, int(6.2 * len(label)) + 10),
                    error=errors.get(field.name, ""),
                )
            )
        return controls
