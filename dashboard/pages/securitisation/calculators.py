"""The calculators' tabs."""

from dataclasses import replace

from dashboard.components.calculator import calculator_tab
from dashboard.components.deal_choice import Edits, with_texts
from dashboard.pages.securitisation.choices import Chosen

# They keep the deal and its edits in the link, so that a visit here does not lose them.
TABS = [
    replace(tab, state=with_texts((), tab.state, Chosen, Edits))
    for tab in (
        calculator_tab("clo", "Price a tranche", 80),
        replace(calculator_tab("capital", "Weigh a position", 85), key="weigh"),
        calculator_tab("winners-curse", "Price an issue", 90),
    )
]
