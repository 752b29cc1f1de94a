"""The parameters of the capital rules, by jurisdiction and by the date from which they apply.

To follow a change in the law, add a rule set: the existing ones are what old links show.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

# SEC-ERBA, in per cent, by credit quality step: senior at one year and at five, then non-senior.
_LONG_TERM = (
    (15, 20, 15, 70),
    (15, 30, 15, 90),
    (25, 40, 30, 120),
    (30, 45, 40, 140),
    (40, 50, 60, 160),
    (50, 65, 80, 180),
    (60, 70, 120, 210),
    (75, 90, 170, 260),
    (90, 105, 220, 310),
    (120, 140, 330, 420),
    (140, 160, 470, 580),
    (160, 180, 620, 760),
    (200, 225, 750, 860),
    (250, 280, 900, 950),
    (310, 340, 1050, 1050),
    (380, 420, 1130, 1130),
    (460, 505, 1250, 1250),
    (1250, 1250, 1250, 1250),
)
_LONG_TERM_STS = (
    (10, 10, 15, 40),
    (10, 15, 15, 55),
    (15, 20, 15, 70),
    (15, 25, 25, 80),
    (20, 30, 35, 95),
    (30, 40, 60, 135),
    (35, 40, 95, 170),
    (45, 55, 150, 225),
    (55, 65, 180, 255),
    (70, 85, 270, 345),
    (120, 135, 405, 500),
    (135, 155, 535, 655),
    (170, 195, 645, 740),
    (225, 250, 810, 855),
    (280, 305, 945, 945),
    (340, 380, 1015, 1015),
    (415, 455, 1250, 1250),
    (1250, 1250, 1250, 1250),
)
# SEC-IRBA's p, by pool and seniority: a constant, then the terms in 1/N, K, LGD and maturity.
_P_TERMS = {
    ("granular", True): (0, 3.56, -1.85, 0.55, 0.07),
    ("concentrated", True): (0.11, 2.61, -2.91, 0.68, 0.07),
    ("granular", False): (0.16, 2.87, -1.03, 0.21, 0.07),
    ("concentrated", False): (0.22, 2.35, -2.46, 0.48, 0.07),
    ("retail", True): (0, 0, -7.48, 0.71, 0.24),
    ("retail", False): (0, 0, -5.78, 0.55, 0.27),
}


@dataclass(frozen=True)
class Treatment:
    """What differs between ordinary, STS and re-securitised positions."""

    senior_floor: float
    floor: float
    standardised_p: float
    p_scale: float = 1.0  # Of SEC-IRBA's formula.
    long_term_pct: tuple[tuple[int, int, int, int], ...] = ()
    short_term_pct: tuple[int, ...] = ()


@dataclass(frozen=True)
class RuleSet:
    title: str
    hierarchy: Literal["basel", "eu"]
    since: date
    until: date | None
    covered_by_issuer_pct: Mapping[int, int]  # An unrated covered bond, by its issuer's weight.
    irba_p_terms: Mapping[tuple[str, bool], tuple[float, ...]]
    covered_by_step_pct: tuple[int, ...] = (10, 20, 20, 50, 50, 100)
    ordinary: Treatment = Treatment(0.15, 0.15, 1.0, 1.0, _LONG_TERM, (15, 50, 100, 1250))
    sts: Treatment = Treatment(0.10, 0.15, 0.5, 0.5, _LONG_TERM_STS, (10, 30, 60, 1250))
    resecuritised: Treatment = Treatment(1.0, 1.0, 1.5)
    least_irba_p: float = 0.3
    granular_names: int = 25
    least_irb_share: float = 0.95
    most_unknown_share: float = 0.05
    arrears_capital: float = 0.5
    # In the EU, a rated position leaves SEC-SA when either approach's weight is above its limit.
    most_sec_sa: float = 0.25
    most_sec_erba: float = 0.75
    # SEC-SA's p is scaled by this in the output floor of positions that are under SEC-IRBA.
    output_floor_p_scale: float | None = None

    def is_in_force(self, day: date) -> bool:
        return self.since <= day <= (self.until or date.max)


_BASEL = RuleSet(
    "Basel, from 2023",
    "basel",
    date(2023, 1, 1),
    None,
    {20: 10, 30: 15, 40: 20, 50: 25, 75: 35, 100: 50, 150: 100},
    _P_TERMS,
    output_floor_p_scale=1.0,
)
_EU = replace(_BASEL, hierarchy="eu")
RULE_SETS = {
    "eu-2025": replace(
        _EU,
        title="EU, from 2025",
        since=date(2025, 1, 1),
        until=date(2032, 12, 31),  # When the output floor's lower p ends.
        output_floor_p_scale=0.5,
    ),
    "eu-2019": replace(
        _EU,
        title="EU, 2019 to 2024",
        since=date(2019, 1, 1),
        until=date(2024, 12, 31),
        covered_by_issuer_pct={20: 10, 50: 20, 100: 50, 150: 100},
        output_floor_p_scale=None,
    ),
    "basel-2023": _BASEL,
}
CURRENT = "eu-2025"


def eu_rules_on(day: date | None) -> str:
    """The EU's set that had last begun by that day, or else its first."""
    if day is None:
        return CURRENT
    starts = sorted((r.since, key) for key, r in RULE_SETS.items() if r.hierarchy == "eu")
    return max((start for start in starts if start[0] <= day), default=starts[0])[1]
