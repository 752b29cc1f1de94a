"""The tranches of securitisations, as rows of the ranking."""

from typing import Any

import pandas as pd

from dashboard.pages.securitisation import choices, results
from dashboard.view import View, link
from engine.jobs.deals import read_deal
from engine.published.deals import THESIS_DEALS


def _rows(view: View[Any], name: str) -> pd.DataFrame:
    is_picked = name == view.state.deal
    deal = read_deal(choices.typed(view) if is_picked else choices.deals(view)[name])[0]
    facts = {
        "index": f"{name}, edited" if is_picked and choices.changes(view) else name,
        "probabilities": "real-world",
        "_href": choices.link_with_edits(view, choices.PATH)
        if is_picked
        else link(choices.PATH, deal=name),
    }
    if deal is None:
        return pd.DataFrame([facts | {"tranche": "", "status": "bad_deal"}])
    rows = results.stress(view, deal)
    points = rows[["tranche", "attach_pct", "detach_pct"]].to_numpy()
    return rows.drop(columns=["attach_pct", "detach_pct", "rating"]).assign(
        tranche=[f"{tranche} {attach:g}–{detach:g}%" for tranche, attach, detach in points],
        status=rows["el_multiple"].notna().map({True: "ok", False: "certain_loss"}),
        **facts,
    )


def deal_tranches(view: View[Any]) -> list[pd.DataFrame]:
    """Each stored deal, and a built-in one if the link names it. The named one has its edits."""
    names = [n for n in choices.deals(view) if n not in THESIS_DEALS or n == view.state.deal]
    return [_rows(view, name) for name in names]
