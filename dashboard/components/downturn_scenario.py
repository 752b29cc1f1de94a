"""The downturn tabs' state: a scenario, a bond and a pool; and how a scenario is shown."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field

from dashboard.components.charts import Trace, axis_title, chart
from dashboard.components.controls import Control, as_options
from dashboard.components.figures import Figure, number
from dashboard.components.guides import guide
from dashboard.state import State
from dashboard.view import View
from engine.analytics.systematic.scenario_terms import (
    BOND_RATINGS,
    bond_default_probabilities,
    downturn_score,
    scenario_odds,
)
from engine.market.arrays import Floats, floats

MEASURES = {"pd": "Default probability", "el": "Expected loss"}
_MAX_SCORE = 8.0
_BASE_POOL_PD_PCT = 1.18
_Share = Annotated[float, Field(ge=0, le=1)]
_Probability = Annotated[float, Field(ge=1e-6, lt=100)]
_Recovery = Annotated[float, Field(ge=0, lt=100)]


def read_scenario(text: str) -> float:
    """Standard deviations, or a downturn's rarity as "1 in 200"."""
    if match := re.fullmatch(r"1\s*(?:in|/|:)\s*(\d[\d,]*\.?\d*)", text.strip().lower()):
        score = downturn_score(float(match[1].replace(",", "")))
    else:
        score = float(text.replace("−", "-"))
    if not abs(score) <= _MAX_SCORE:
        raise ValueError("is beyond eight standard deviations")
    return score


def _checked_scenario(text: str) -> str:
    read_scenario(text)
    return text


def _checked_grade(text: str) -> str:
    if text not in BOND_RATINGS:
        raise ValueError("is not on the scale")
    return text


class Scenario(State, frozen=True):
    y: Annotated[str, AfterValidator(_checked_scenario)] = "-3"
    delta: _Share = 0.25
    rho: _Share = 0.25
    measure: Literal["pd", "el"] = "pd"
    grade: Annotated[str, AfterValidator(_checked_grade)] = "Aa3"
    bond_pd_pct: _Probability | None = None
    bond_recovery_pct: _Recovery = 50.0
    pool_pd_pct: _Probability = _BASE_POOL_PD_PCT
    pool_recovery_pct: _Recovery = 50.0

    @property
    def score(self) -> float:
        return read_scenario(self.y)

    @property
    def bond(self) -> str:
        return self.grade if self.bond_pd_pct is None else f"{self.bond_pd_pct:g}% PD"

    @property
    def bond_pds(self) -> dict[str, float]:
        """The scale, and the bond that was typed in."""
        typed = {} if self.bond_pd_pct is None else {self.bond: self.bond_pd_pct}
        return bond_default_probabilities(typed)

    @property
    def basis(self) -> str:
        is_typed = self.bond_pd_pct is not None or self.pool_pd_pct != _BASE_POOL_PD_PCT
        return (
            "probabilities as typed, taken as real-world" if is_typed else "real-world, five years"
        )

    def scores(self, step: float) -> Floats:
        """Where curves are drawn; the scenario is among them."""
        grid = np.arange(min(-5, self.score - 0.5), max(2, self.score) + step / 2, step)
        return floats(np.unique(np.append(grid.round(6), self.score)))


_LABELS = {
    "rho": "Asset correlation",
    "bond_pd_pct": "Or its PD, %",
    "bond_recovery_pct": "Bond recovery, %",
    "pool_pd_pct": "Pool PD, %",
    "pool_recovery_pct": "Pool recovery, %",
}
EVERY_CONTROL = (
    "y",
    "delta",
    "measure",
    "grade",
    "bond_pd_pct",
    "bond_recovery_pct",
    "pool_pd_pct",
    "pool_recovery_pct",
    "rho",
)


def scenario_controls(state: Scenario, *names: str) -> list[Control]:
    controls = [
        Control("y", "Scenario, s.d. or 1 in N", "text", state.y, width=135),
        Control("delta", "Economy's share of risk", "slider", state.delta, width=140),
        Control(
            "measure",
            "Show",
            "segments",
            value=state.measure,
            options={"pd": "Default", "el": "Loss"},
        ),
        Control(
            "grade",
            "Bond rating",
            "select",
            value=state.grade,
            options=as_options(BOND_RATINGS),
            width=84,
        ),
        *(
            Control(n, label, "number", getattr(state, n), width=102)
            for n, label in _LABELS.items()
        ),
    ]
    by_name = {control.name: control for control in controls}
    return [by_name[name] for name in names]


def rarity(score: float, *, short: bool = False) -> str:
    """Such as "1 in 741", to three digits."""
    odds = float(f"{scenario_odds(score):.3g}")
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if odds >= size:
            return f"1 in {round(odds / size, 1):,g}{word[0] if short else ' ' + word}"
    return f"1 in {odds:,.0f}" if odds >= 10 else f"1 in {odds:.2g}"


def scenario_figure(state: Scenario) -> Figure:
    kind = "boom" if state.score > 0 else "downturn"
    note = (
        f"A {kind} of {number(state.score, 2)} s.d.; the economy is {state.delta:.0%} of sector "
        "risk"
    )
    return Figure("Scenario", rarity(state.score), note)


def percent(share: float) -> str:
    if np.isnan(share):
        return "–"
    return f"{100 * share:#.3g}%".replace("e-", "e−").replace(".%", "%")


def times(multiple: float) -> str:
    if not np.isfinite(multiple):
        return "–"
    return f"{multiple:,.1f}×" if 1 <= multiple < 1e6 else f"{multiple:.2g}×"


def significant(values: Any) -> list[float | None]:
    """For JSON, where the values span many orders of magnitude."""
    return [float(f"{value:.5g}") if np.isfinite(value) else None for value in values]


def scenario_line(name: str, scores: Any, values: Any, line: dict[str, Any], unit: str) -> Trace:
    return {
        "name": name,
        "x": significant(scores),
        "y": significant(values),
        "mode": "lines",
        "line": line,
        "hovertemplate": f"%{{y:,.3~g}}{unit}",
    }


def scenario_chart(
    key: str, traces: Sequence[Trace], view: View[Scenario], title: str, **y: Any
) -> Any:
    """Against the economy, in standard deviations and as rarities, with the scenario marked."""
    scores = view.state.scores(1)
    at = view.state.score
    step = 2 if np.ptp(scores) > 8 else 1
    ticks = list(range(int(np.ceil(scores[0])), int(scores[-1]) + 1, step))
    x = axis_title("Economy, s.d.") | {
        "tickvals": ticks,
        "ticktext": [f"{number(t, 0)}<br>{rarity(t, short=True) if t < 0 else ''}" for t in ticks],
        "tickangle": 0,
        "tickfont": {"size": 10},
        "hoverformat": ".2f",
        "zeroline": False,
    }
    mark = guide("x", at, dash="dash")
    # The demo's mark is left off: typed-in cases are not simulated data.
    layout: dict[str, Any] = {"shapes": [mark], "hovermode": "x unified", "annotations": []}
    return chart(key, traces, view, x=x, y=axis_title(title) | y, **layout)
