"""Which names are the most exposed to the market for their rating."""

import pandas as pd

from engine.analytics.systematic.errors import NotEstimable
from engine.analytics.systematic.sample import SpreadSample, fit_names, merged_classes
from engine.models.systematic.exposures import LEAST_WEEKS

_MIN_PEERS = 3


def rank_names(sample: SpreadSample) -> pd.DataFrame:
    """Each name's beta to the market alone, against the median of its rating class.

    `multiple` is the beta over that median, and `excess_t` their gap in standard errors.
    The most exposed come first.
    """
    fit, names = fit_names(sample, sample.own_market.T[..., None])
    names = names.assign(beta=fit.beta[:, 0], beta_error=fit.error[:, 0])
    fitted = names.dropna(subset="beta")
    if len(fitted) < _MIN_PEERS:
        raise NotEstimable(
            f"Too few names: {len(fitted)} have {LEAST_WEEKS} weekly changes, and a comparison "
            f"needs {_MIN_PEERS}."
        )
    peers = merged_classes(fitted["rating_class"], _MIN_PEERS)
    median = fitted["beta"].groupby(peers).transform("median")
    names = names.assign(peers=peers.astype(object), peer_beta=median)
    names["multiple"] = names["beta"] / names["peer_beta"].where(names["peer_beta"] > 0)
    names["excess_t"] = (names["beta"] - names["peer_beta"]) / names["beta_error"]
    return names.sort_values(["multiple", "excess_t"], ascending=False)
