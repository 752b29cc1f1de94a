"""The calculators' tabs."""

from dashboard.components.calculator import calculator_tab

TABS = [
    calculator_tab("jarrow", "Price a bond", 90),
    calculator_tab("jarrow-zero", "Floor the loss", 92),
    calculator_tab("implied-recovery", "Imply a recovery", 94),
]
