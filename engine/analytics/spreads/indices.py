"""Spreads by country, sector, rating and currency, with the matched changes that link them."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np
import pandas as pd

from db.schema.market import BONDS, ISSUERS, RATINGS
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS, PACKED_LEVELS, SPREAD_INDICES
from engine.analytics.base import Analytic, Job, Partition, extended
from engine.analytics.bonds.panel import life_end
from engine.analytics.cds.contracts import BENCHMARK_TENOR
from engine.analytics.issuers import GRADE_NAMES, grades
from engine.analytics.spreads.levels import Levels, bond_levels, cds_levels, read_bonds
from engine.analytics.spreads.pivots import MARK, REASON_NAMES
from engine.market.arrays import Bools, Floats, Ints, dates, days, every_day
from engine.market.ranks import CREDIT_KINDS
from engine.models.spread_indices import index_days

MARKETS = (*CREDIT_KINDS, "cds")
_REACH_DAYS = 14  # Calendar days over which one quote can affect an index.


def _stale(job: Job) -> Sequence[pd.DataFrame]:
    terms = job.reader.versions(BONDS)
    rated = job.changes(RATINGS)["subject"]
    issuers = {*job.changes(ISSUERS)["subject"], *rated}
    # The log does not say which bond was rated, only that one was.
    rated_bonds = job.reader.versions(RATINGS, issuer_id=0)["isin"] if 0 in issuers else ()
    isins = {
        *job.changes(BONDS)["subject"],
        *rated_bonds,
        *terms["isin"][terms["issuer_id"].isin(issuers)],
    }
    bonds = pd.concat([job.changes(BOND_SPREADS), job.coverage(BOND_SPREADS, isins)])
    kinds = terms.loc[terms["kind"].isin(MARKETS), ["isin", "kind"]].drop_duplicates()
    bonds = bonds.merge(kinds, left_on="subject", right_on="isin")
    cds = pd.concat([job.changes(CDS_HAZARDS), job.coverage(CDS_HAZARDS, issuers)])
    spans = (bonds.assign(subject=bonds["kind"]), cds.assign(subject="cds"))
    return [extended(one, _REACH_DAYS) for one in spans]


def _by_weekday(levels: Levels, weekdays: Ints) -> tuple[Floats, np.ndarray]:
    """The usable spreads, and every quote's marks. A weekend counts on Monday."""
    spread = np.full((len(weekdays), len(levels.instruments)), np.nan)
    marks = np.zeros(spread.shape, MARK)
    for row, day in enumerate(np.searchsorted(weekdays, levels.day)):
        is_quoted = ~np.isnan(levels.priced[row])
        spread[day, is_quoted] = levels.spread[row, is_quoted]
        marks[day, is_quoted] = levels.marks[row, is_quoted]
    return spread, marks


def _is_ended(job: Job, members: pd.DataFrame, spread: Floats, weekdays: Ints) -> Bools:
    """Where a member may not be carried: it is short or redeemed, or another stands for it."""
    is_cds = members["market"].iloc[0] == "cds"
    owner = pd.factorize(members["issuer_id" if is_cds else "isin"])[0]
    is_quoted = np.zeros((len(weekdays), owner.max() + 1), bool)
    day, member = np.nonzero(~np.isnan(spread))
    is_quoted[day, owner[member]] = True
    is_ended = is_quoted[:, owner]
    if not is_cds:
        years = (days(members["maturity"]) - weekdays[:, None]) / 365
        is_ended |= years < job.assumptions.short_years
        is_ended |= days(life_end(members)) <= weekdays[:, None]
    return np.asarray(is_ended)


def _indices(job: Job, levels: Levels, part: Partition) -> Iterator[pd.DataFrame]:
    """One market's rows of spread_indices, a grouping at a time."""
    calendar = every_day(part.first - timedelta(_REACH_DAYS), part.last + timedelta(2))
    weekdays = calendar[np.is_busday(dates(calendar))]
    members = levels.instruments
    spread, marks = _by_weekday(levels, weekdays)
    is_ended = _is_ended(job, members, spread, weekdays)
    is_ended |= np.isin(REASON_NAMES[marks["left_out"]], ("short", "terms"))
    left_out_on, left_out_member = np.nonzero(marks["left_out"])

    groupings = {"rating": (grades(job.reader, members, weekdays), GRADE_NAMES)}
    for name in ("all", "country", "sector", "currency"):
        codes, labels = pd.factorize(members.assign(all="All")[name].to_numpy())
        groupings[name] = (np.tile(codes, (len(weekdays), 1)), labels)
    for name, (group, labels) in groupings.items():
        index = index_days(spread, group, marks["origin"], is_ended)
        left_out = np.zeros((len(weekdays), len(labels)), np.int64)
        np.add.at(left_out, (left_out_on, group[left_out_on, left_out_member]), 1)
        yield pd.DataFrame(
            {
                "date": dates(weekdays[index.day]),
                "market": members["market"].iloc[0],
                "grouping": name,
                "name": labels[index.group],
                "members": index.members,
                "mean_bp": index.mean,
                "matched_bp": index.matched,
                "matched_before_bp": index.matched_before,
                "status": np.where(np.isnan(index.matched), "unlinked", "ok"),
                "median_bp": index.median,
                "usable": index.fresh,
                "left_out": left_out[index.day, index.group],
            }
        )


def _compute(job: Job, part: Partition) -> pd.DataFrame:
    span = {"first": part.first - timedelta(_REACH_DAYS), "last": part.last}
    frames: list[pd.DataFrame] = []
    for market in part.subjects:
        if market == "cds":
            levels = cds_levels(job.reader, BENCHMARK_TENOR, seniority="senior", **span)
            levels = levels.of_issuer_contracts()
        else:
            bonds = read_bonds(job.reader, kind=market)
            levels = bond_levels(job.reader, bonds, "z", with_quotes=False, **span)
        if len(levels.instruments):
            frames += _indices(job, levels, part)
    if not frames:
        return pd.DataFrame()
    indices = pd.concat(frames, ignore_index=True)
    return indices[indices["date"].between(pd.Timestamp(part.first), pd.Timestamp(part.last))]


ANALYTICS = [
    Analytic(
        "Spread indices",
        version=2,
        table=SPREAD_INDICES,
        stale=_stale,
        compute=_compute,
        reads=(BOND_SPREADS, CDS_HAZARDS, PACKED_LEVELS),
        subject_days=800,
    )
]
