"""The calculators' tabs."""

from dashboard.components.calculator import calculator_tab

TABS = [
    calculator_tab("cds", "CDS calculator", 80),
    calculator_tab("bond-hazard", "Bond calculator", 90),
]
