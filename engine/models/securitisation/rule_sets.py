"""The parameters of the capital rules, by jurisdiction and by the date from which they apply.

To follow a change in the law, add a rule set: the existing ones are what old links show.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

# SEC-ERBA (CRE42; CRR articles 263 and 264), in per cent. A row is a credit quality step: senior
# at one year and at five, then non-senior at one year and at five.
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
# SEC-IRBA's p (CRE44; CRR articles 259 and 260), by the kind of pool and whether the position is
# senior: a constant, then the coefficients of 1/N, K_IRB, LGD and maturity.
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
    standardised_p: float  # SEC-SA's p.
    p_scale: float = 1.0  # Of SEC-IRBA's formula.
    long_term_pct: tuple[tuple[int, int, int, int], ...] = ()
    short_term_pct: tuple[int, ...] = ()  # SEC-ERBA for and any lower.


_ORDINARY = Treatment(
    senior_floor=0.15,
    floor=0.15,
    standardised_p=1.0,
    long_term_pct=_LONG_TERM,
    short_term_pct=(15, 50, 100, 1250),
)
_STS = Treatment(
    senior_floor=0.10,
    floor=0.15,
    standardised_p=0.5,
    p_scale=0.5,
    long_term_pct=_LONG_TERM_STS,
    short_term_pct=(10, 30, 60, 1250),
)
_RESECURITISED = Treatment(senior_floor=1.0, floor=1.0, standardised_p=1.5)


@dataclass(frozen=True)
class RuleSet:
    """One jurisdiction's parameters for a period. Weights are multiples, unless named `_pct`."""

    title: str
    hierarchy: Literal["basel", "eu"]
    since: date
    until: date | None
    # An unrated covered bond, by its issuer's weight (CRE20; CRR article 129).
    covered_by_issuer_pct: Mapping[int, int]
    irba_p_terms: Mapping[tuple[str, bool], tuple[float, ...]]
    # A rated covered bond, by its own step on a scale of six (CRE20; CRR article 129).
    covered_by_step_pct: tuple[int, ...] = (10, 20, 20, 50, 50, 100)
    ordinary: Treatment = _ORDINARY
    sts: Treatment = _STS
    resecuritised: Treatment = _RESECURITISED
    # SEC-IRBA (CRE44; CRR articles 259 and 260).
    least_irba_p: float = 0.3
    granular_names: int = 25
    least_irb_share: float = 0.95
    # SEC-SA (CRE41; CRR articles 261 and 262).
    most_unknown_share: float = 0.05
    arrears_capital: float = 0.5
    # In the EU, a rated position leaves SEC-SA when either approach's weight is above its limit
    # (CRR article 254).
    most_sec_sa: float = 0.25
    most_sec_erba: float = 0.75
    # SEC-SA's p is scaled by this in the output floor of positions that are under SEC-IRBA
    # (CRR article 465(13)).
    output_floor_p_scale: float | None = None

    def is_in_force(self, day: date) -> bool:
        """Both the first and the last day count."""
        return self.since <= day <= (self.until or date.max)


_BASEL = RuleSet(
    title="Basel, from 2023",
    hierarchy="basel",
    since=date(2023, 1, 1),
    until=None,
    covered_by_issuer_pct={20: 10, 30: 15, 40: 20, 50: 25, 75: 35, 100: 50, 150: 100},
    irba_p_terms=_P_TERMS,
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
    """The key of the EU's set that had last begun by that day, or else of its first."""
    if day is None:
        return CURRENT
    starts = sorted((r.since, key) for key, r in RULE_SETS.items() if r.hierarchy == "eu")
    return max((start for start in starts if start[0] <= day), default=starts[0])[1]
