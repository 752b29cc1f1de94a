"""Explains names' mean spreads by their betas, ratings, liquidity and sectors."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.systematic import ISSUER_METRICS
from engine.analytics.systematic.betas import Betas
from engine.analytics.systematic.sample import Sample, merged_classes
from engine.market.arrays import Bools, Floats, dates, floats
from engine.models.systematic import premia
from engine.models.systematic.exposures import first_pass, residual_components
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


@dataclass(frozen=True)
class CrossSection:
    betas: Betas
    is_used: Bools  # Of the sample's names.
    spread: Floats  # In bp, or its logarithm.
    terms: list[tuple[str, str]]  # The part of the spread that each belongs to, and its label.
    premia: Premia
    ladder: pd.DataFrame  # The nested models.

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


def read_metrics(reader: Reader, sample: Sample) -> pd.DataFrame:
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


def _dummies(part: str, groups: Any, order: Any) -> dict[tuple[str, str], Any]:
    """The first group is the reference."""
    each, (first, *others) = np.asarray(groups), order
    return {(part, f"{name} against {first}"): each == name for name in others}


def _sectors(sectors: "pd.Series[Any]") -> dict[tuple[str, str], Any]:
    """Sectors of one name are pooled; if that leaves one alone, it joins the largest."""
    counts = Counter(each := np.asarray(sectors).tolist())
    alone = {name for name, count in counts.items() if count == 1}
    home = "Other" if len(alone) > 1 else min(counts, key=lambda name: (-counts[name], name))
    pooled = [home if name in alone else name for name in each]
    return _dummies("sector", pooled, [name for name, _ in Counter(pooled).most_common()])


def _rungs(
    betas: Betas, names: pd.DataFrame, is_used: Bools
) -> Iterator[tuple[str, dict[tuple[str, str], Any]]]:
    """The controls that each nested model adds."""
    options, classes = betas.sample.choices.options, merged_classes(names["rating_class"], 2)
    yield "Ratings", _dummies("rating", classes, classes.cat.categories)
    usable = [c for c in _LIQUIDITY if names[c].notna().all() and names[c].nunique() > 1]
    liquidity = {("liquidity", _LIQUIDITY[column]): names[column] for column in usable[:1]}
    yield "Plus betas and liquidity" if usable else "Plus betas", liquidity
    if "no_sectors" not in options and (sectors := _sectors(names["sector"])):
        yield "Plus sectors", sectors
    if "size" in options:
        size = {"Log market cap": np.log(names["market_cap"]), "Leverage": names["leverage"]}
        yield "Plus size and leverage", {("size", label): one for label, one in size.items()}
    if "component" in options:
        if (residuals := premia.balanced_residuals(betas.fit.only(is_used))) is None:
            raise Unidentified(f"There is no residual component. {NO_SHARED_WEEKS}")
        loadings = residual_components(residuals)[1]
        yield "Plus the residual component", {("component", "Residual component"): loadings}


def explain_spreads(betas: Betas, metrics: pd.DataFrame) -> CrossSection:
    """By the richest of the nested models that the names can bear."""
    choices, names = betas.sample.choices, betas.names.join(metrics)
    is_used = betas.is_fitted & (names["mean_bp"] > 0 if choices.in_logs else True)
    if "size" in choices.options:
        is_used = is_used & names["leverage"].notna()
        if not is_used.any():
            raise Unidentified("No name has market_cap and book_debt in issuer_metrics.")
    is_used = np.asarray(is_used)
    names, fit = names[is_used], betas.fit.only(is_used)
    spread = floats(np.log(names["mean_bp"]) if choices.in_logs else names["mean_bp"])
    head = [("base", "Intercept"), *((f.key, f.kind.label) for f in betas.factors)]
    controls: dict[tuple[str, str], Any] = {}
    ladder, best = [], None
    for rung, (label, added) in enumerate(_rungs(betas, names, is_used)):
        wider = controls | added
        matrix = floats(list(wider.values())).reshape(len(wider), len(spread)).T
        try:
            if rung == 0:
                r2 = premia.least_squares(
                    np.column_stack([np.ones(len(spread)), matrix]), spread
                ).r2
            else:
                best = [*head, *wider], premia.second_pass(spread, fit, matrix, betas.common)
                r2 = best[1].fit.r2
        except Unidentified as error:
            if rung == 1 or (rung and label != "Plus sectors"):
                raise
            ladder.append((label, np.nan, f"Left out. {error}"))
        else:
            ladder.append((label, r2, "" if wider or rung else "All names are in one class."))
        if rung == 0 or np.isfinite(ladder[-1][1]):
            controls = wider
    assert best is not None
    table = pd.DataFrame(ladder, columns=["model", "r2", "note"])
    return CrossSection(betas, is_used, spread, *best, table)


def sort_within_ratings(betas: Betas) -> pd.DataFrame:
    """For each factor alone and each class: the names with high betas against those with low."""
    rows, names, factors = [], betas.names, betas.own()
    for k, factor in enumerate(betas.factors):
        beta = first_pass(betas.sample.changes, factors[..., k : k + 1]).beta[:, 0]
        fitted = names.assign(beta=beta).dropna(subset="beta")
        for peers, own in fitted.groupby(merged_classes(fitted["rating_class"], 4)):
            sort = premia.sort_by_beta(floats(own["beta"]), floats(own["mean_bp"]))
            exposed = {1: "High", -1: "Low", 0: ""}[factor.kind.sign]
            head = {"factor": factor.kind.label, "rating_class": peers, "more_exposed": exposed}
            rows.append(head | sort._asdict())
    return pd.DataFrame(rows)
