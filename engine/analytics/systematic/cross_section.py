"""The second pass: explains names' mean spreads by betas, ratings, liquidity and sectors."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.systematic import ISSUER_METRICS
from engine.analytics.systematic.betas import Betas
from engine.analytics.systematic.errors import NotEstimable
from engine.analytics.systematic.sample import SpreadSample, merged_classes
from engine.market.arrays import Bools, Floats, dates, floats
from engine.models.systematic import premia
from engine.models.systematic.exposures import residual_components
from engine.models.systematic.premia import Premia, Unidentified

_LIQUIDITY = {
    "depth": "Liquidity: depth",
    "bid_ask_bp": "Illiquidity: bid-ask",
    "unchanged_share": "Illiquidity: unchanged weeks",
}
NO_SHARED_WEEKS = (
    "The names have too few weeks in common. Shorten the period, or choose the option "
    "Complete histories only."
)


_Controls = dict[tuple[str, str], Any]  # Each term's value for every name.


class _Step(NamedTuple):
    """What one of the nested models adds to the one before."""

    label: str
    controls: _Controls
    is_optional: bool = False  # It is left out if the names cannot bear it.


@dataclass(frozen=True)
class CrossSection:
    betas: Betas
    is_used: Bools  # Of the sample's names.
    spread: Floats  # In bp, or its logarithm.
    terms: list[tuple[str, str]]  # The part of the spread that each belongs to, and its label.
    premia: Premia
    nested_models: pd.DataFrame  # The R² of each.

    @property
    def controls(self) -> Floats:
        return self.premia.design[:, 1 + len(self.betas.factors) :]

    def parts(self) -> pd.DataFrame:
        """Each name's spread as the sum of its OLS terms and its residual."""
        terms = pd.DataFrame(self.premia.design * self.premia.fit.estimate)
        parts = terms.T.groupby(np.array([part for part, _ in self.terms]), sort=False).sum().T
        return parts.assign(residual=self.spread - self.premia.fit.fitted).set_axis(
            self.betas.names.index[self.is_used]
        )


def _mean_metrics(reader: Reader, sample: SpreadSample) -> pd.DataFrame:
    """Each name's averages over the period."""

    def read() -> pd.DataFrame:
        rows = reader.rows(ISSUER_METRICS)
        return rows.assign(leverage=rows["book_debt"] / (rows["book_debt"] + rows["market_cap"]))

    rows = reader.remember("issuer metrics", read)

    def means() -> pd.DataFrame:
        inside = rows[rows["date"].between(*dates(sample.day[[0, -1]]))]
        return inside.groupby("issuer_id")[[*ISSUER_METRICS.values, "leverage"]].mean()

    found = reader.remember(("mean metrics", *sample.day[[0, -1]]), means)
    return found.reindex(sample.names["issuer_id"].to_numpy()).reset_index(drop=True)


def _dummies(part: str, groups: Any, order: Any) -> _Controls:
    """The first group is the reference."""
    each = np.asarray(groups)
    first, *others = order
    return {(part, f"{name} against {first}"): each == name for name in others}


def _sectors(sectors: "pd.Series[Any]") -> _Controls:
    """Sectors of one name are pooled; if that leaves one alone, it joins the largest."""
    each = np.asarray(sectors).tolist()
    counts = Counter(each)
    alone = {name for name, count in counts.items() if count == 1}
    home = "Other" if len(alone) > 1 else min(counts, key=lambda name: (-counts[name], name))
    pooled = [home if name in alone else name for name in each]
    return _dummies("sector", pooled, [name for name, _ in Counter(pooled).most_common()])


def _steps_with_betas(betas: Betas, names: pd.DataFrame, is_used: Bools) -> Iterator[_Step]:
    options = betas.sample.spec.options
    usable = [c for c in _LIQUIDITY if names[c].notna().all() and names[c].nunique() > 1]
    if usable:
        liquidity = {("liquidity", _LIQUIDITY[usable[0]]): names[usable[0]]}
        yield _Step("Plus betas and liquidity", liquidity)
    else:
        yield _Step("Plus betas", {})
    if "no_sectors" not in options and (sectors := _sectors(names["sector"])):
        yield _Step("Plus sectors", sectors, is_optional=True)
    if "size" in options:
        size = {
            ("size", "Log market cap"): np.log(names["market_cap"]),
            ("size", "Leverage"): names["leverage"],
        }
        yield _Step("Plus size and leverage", size)
    if "component" in options:
        residuals = premia.balanced_residuals(betas.fit.only(is_used))
        if residuals is None:
            raise NotEstimable(f"There is no residual component. {NO_SHARED_WEEKS}")
        loadings = residual_components(residuals)[1]
        yield _Step("Plus the residual component", {("component", "Residual component"): loadings})


def _usable_names(betas: Betas, names: pd.DataFrame) -> Bools:
    spec = betas.sample.spec
    is_used = betas.is_fitted
    if spec.in_logs:
        is_used = is_used & (names["mean_bp"] > 0).to_numpy()
    if "size" in spec.options:
        is_used = is_used & names["leverage"].notna().to_numpy()
        if not is_used.any():
            raise NotEstimable("No name has market_cap and book_debt in issuer_metrics.")
    return is_used


def _as_matrix(controls: _Controls, names: int) -> Floats:
    return floats(list(controls.values())).reshape(len(controls), names).T


def _ratings_alone(ratings: _Controls, spread: Floats) -> tuple[str, float, str]:
    """The first row of the nested models."""
    design = np.column_stack([np.ones(len(spread)), _as_matrix(ratings, len(spread))])
    try:
        r2 = premia.least_squares(design, spread).r2
    except Unidentified as error:
        return "Ratings", np.nan, f"Left out. {error}"
    return "Ratings", r2, "" if ratings else "All names are in one class."


def explain_spreads(reader: Reader, betas: Betas) -> CrossSection:
    """Regresses mean spreads by the richest of the nested models that the names can bear."""
    names = betas.names.join(_mean_metrics(reader, betas.sample))
    is_used = _usable_names(betas, names)
    names = names[is_used]
    fit = betas.fit.only(is_used)
    spread = floats(np.log(names["mean_bp"]) if betas.sample.spec.in_logs else names["mean_bp"])
    classes = merged_classes(names["rating_class"], min_size=2)
    controls = _dummies("rating", classes, classes.cat.categories)
    nested = [_ratings_alone(controls, spread)]
    for step in _steps_with_betas(betas, names, is_used):
        wider = controls | step.controls
        try:
            richest = premia.second_pass(spread, fit, _as_matrix(wider, len(spread)), betas.common)
        except Unidentified as error:
            if not step.is_optional:
                raise NotEstimable(str(error)) from error
            nested.append((step.label, np.nan, f"Left out. {error}"))
            continue
        control_terms = list(wider)
        nested.append((step.label, richest.fit.r2, ""))
        if np.isfinite(richest.fit.r2):
            controls = wider
    factor_terms = [(factor.key, factor.kind.label) for factor in betas.factors]
    return CrossSection(
        betas=betas,
        is_used=is_used,
        spread=spread,
        terms=[("base", "Intercept"), *factor_terms, *control_terms],
        premia=richest,
        nested_models=pd.DataFrame(nested, columns=["model", "r2", "note"]),
    )
