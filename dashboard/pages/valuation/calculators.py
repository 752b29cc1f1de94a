"""The calculators' tabs."""

from dashboard.components.calculator import calculator_tab

TABS = [
    calculator_tab("jarrow", "Price a bond", 90),
    calculator_tab("jarrow-zero", "Try a floor", 92),
    calculator_tab("implied-recovery", "Try a ratio", 94),
]
