"""A deal's losses, which several tabs share and so are cached."""

from collections.abc import Iterable
from typing import Any

from dashboard.view import View
from engine.analytics.securitisation.deals import Deal
from engine.analytics.securitisation.losses import (
    DealLosses,
    LossModel,
    convolved_losses,
    loss_model,
)


def cached_losses(view: View[Any], model: LossModel) -> DealLosses:
    return view.cached(lambda: convolved_losses(model), "deal losses", model)


def own_losses(view: View[Any], deal: Deal) -> DealLosses:
    """Under the deal's own loss law."""
    return cached_losses(view, loss_model(deal))


def losses_by_law(view: View[Any], deal: Deal, laws: Iterable[str]) -> dict[str, DealLosses]:
    """Without a law that cannot have the deal's mean. The Losses tab says when one is missing."""
    found = {}
    for law in laws:
        try:
            model = loss_model(deal, law)
        except ValueError:
            continue
        found[law] = cached_losses(view, model)
    return found
