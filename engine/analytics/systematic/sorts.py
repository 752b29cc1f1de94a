"""Within one rating class, whether the names with higher betas trade wider."""

import pandas as pd

from engine.analytics.systematic.betas import Betas
from engine.analytics.systematic.sample import merged_classes
from engine.market.arrays import floats
from engine.models.systematic import premia
from engine.models.systematic.exposures import first_pass

_MIN_CLASS_SIZE = 4


def sort_within_ratings(betas: Betas) -> pd.DataFrame:
    """For each factor alone and each class: the names with high betas against those with low."""
    factors = betas.own_factors()
    rows = []
    for k, factor in enumerate(betas.factors):
        beta = first_pass(betas.sample.changes, factors[..., k : k + 1]).beta[:, 0]
        fitted = betas.names.assign(beta=beta).dropna(subset="beta")
        for peers, own in fitted.groupby(merged_classes(fitted["rating_class"], _MIN_CLASS_SIZE)):
            sort = premia.sort_by_beta(floats(own["beta"]), floats(own["mean_bp"]))
            exposed = {1: "High", -1: "Low", 0: ""}[factor.kind.sign]
            head = {"factor": factor.kind.label, "rating_class": peers, "more_exposed": exposed}
            rows.append(head | sort._asdict())
    return pd.DataFrame(rows)
