"""The tranches of securitisations, as rows of the ranking."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from dashboard.pages.securitisation import choices
from dashboard.view import View, link
from engine.analytics.securitisation.deals import Typed, read_deal
from engine.analytics.systematic.multiples import stress_multiples
from engine.market.arrays import floats
from engine.models.systematic.downturn import Pool
from engine.published.deals import THESIS_DEALS

_TERMS = ["attach_pct", "detach_pct", "pool_pd_pct", "correlation"]


def _rows(typed: Typed, **facts: str) -> Iterator[dict[str, Any]]:
    if (deal := read_deal(typed)[0]) is None:
        yield facts | {"tranche": "", "status": "bad_deal"}
        return
    pool: dict[str, Any] = {"status": "certain_loss"}
    if law := deal.single_period_law():
        pool = {"pool_pd_pct": 100 * law.mean, "correlation": law.rho, "status": "ok"}
    for one in deal.tranches:
        name = f"{one['tranche']} {one['attach_pct']:g}–{one['detach_pct']:g}%"
        yield facts | pool | {"tranche": name} | {end: one[end] for end in _TERMS[:2]}


def deal_tranches(view: View[Any]) -> pd.DataFrame:
    """Each stored deal, and a built-in one if the link names it. The named one has its edits."""
    deals, picked = choices.deals(view), view.state.deal

    def others() -> list[dict[str, Any]]:
        names = (name for name in deals if name not in THESIS_DEALS and name != picked)
        found = (_rows(deals[n], index=n, _href=link(choices.PATH, deal=n)) for n in names)
        return [row for rows in found for row in rows]

    rows = view.cached(others, "deals as pools", picked)
    if picked in deals:
        name = f"{picked}, edited" if choices.changes(view) else picked
        href = choices.link_with_edits(view, choices.PATH)
        rows = [*rows, *_rows(choices.typed(view), index=name, _href=href)]
    table = pd.DataFrame(rows, columns=["index", "tranche", *_TERMS, "status", "_href"])
    if len(fit := table[table["status"] == "ok"]):
        attach, detach, mean, rho = floats(fit[_TERMS] / [100, 100, 100, 1]).T
        pool = Pool(mean, 0.0, rho, view.state.delta)
        found = stress_multiples(attach, detach, pool, view.state.score)
        table = table.join(pd.DataFrame(found, fit.index))
        table.loc[table["el_multiple"].isna() & (table["status"] == "ok"), "status"] = (
            "certain_loss"
        )
    return table.drop(columns=_TERMS[:2]).assign(probabilities="real-world")
