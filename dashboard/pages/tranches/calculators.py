"""The calculators' tabs."""

from dashboard.components.calculator import calculator_tab

TABS = [
    calculator_tab("tranche-loss", "Loss calculator", 80),
    calculator_tab("joint-default", "Joint default", 90),
]
