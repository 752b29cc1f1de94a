"""The tranches of securitisations, as rows of the ranking."""

from typing import Any

import pandas as pd

from dashboard.components import deal_choice
from dashboard.view import View, link
from engine.analytics.securitisation.stress import single_period_tranches, stressed_tranches
from engine.published.deals import THESIS_DEALS


def deal_tranches(view: View[Any]) -> pd.DataFrame:
    """Each stored deal, and a built-in one if the link names it. The named one has its edits."""
    state = view.state
    deals = deal_choice.deals(view)
    others = {name: deals[name] for name in deals if name not in (*THESIS_DEALS, state.deal)}
    rows = view.cached(lambda: single_period_tranches(others), "deals as pools", state.deal)
    links = [link(deal_choice.PATH, deal=row["index"]) for row in rows]
    if state.deal in deals:
        name = f"{state.deal}, edited" if deal_choice.changes(view) else state.deal
        picked = single_period_tranches({name: deal_choice.edited_form(view)})
        rows = rows + picked
        links += [deal_choice.link_with_edits(view, deal_choice.PATH)] * len(picked)
    table = stressed_tranches(rows, state.delta, state.score)
    table.insert(list(table).index("status") + 1, "_href", links)
    return table
