"""The calculators' tabs."""

from dashboard.components.calculator import calculator_tab

TABS = [
    calculator_tab("systematic", "Stress a tranche", 80),
    calculator_tab("matched-tranche", "Match a bond", 90),
]
