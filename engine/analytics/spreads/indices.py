"""Average spreads by country, sector and rating, with the matched changes that link them."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np
import pandas as pd

from db.schema.market import BONDS, ISSUERS, RATINGS
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS, PACKED_LEVELS, SPREAD_INDICES
from engine.analytics.base import Analytic, Job, Partition, extended
from engine.analytics.bonds.panel import SHORT_MATURITY_YEARS
from engine.analytics.issuers import GRADE_NAMES, grades
from engine.analytics.spreads.levels import Levels, bond_levels, cds_levels, read_bonds
from engine.market.arrays import dates, days, every_day
from engine.models.spread_indices import index_days

MARKETS = ("covered", "senior", "subordinated", "cds")
_REACH_DAYS = 14  # Calendar days over which one quote can affect an index.


def _stale(job: Job) -> Sequence[pd.DataFrame]:
    terms, rated = job.reader.versions(BONDS), job.changes(RATINGS)["subject"]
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


def _indices(job: Job, levels: Levels, part: Partition) -> Iterator[pd.DataFrame]:
    calendar = every_day(part.first - timedelta(_REACH_DAYS), part.last + timedelta(2))
    weekdays = calendar[np.is_busday(dates(calendar))]
    members = levels.instruments
    spread = np.full((len(weekdays), len(members)), np.nan)
    for day, quoted in zip(np.searchsorted(weekdays, levels.day), levels.spread, strict=True):
        spread[day] = np.where(np.isnan(quoted), spread[day], quoted)  # A weekend counts on Monday.
    if members["maturity"].notna().all():
        spread[days(members["maturity"]) - weekdays[:, None] < 365 * SHORT_MATURITY_YEARS] = np.nan

    groupings = {"rating": (grades(job.reader, members, weekdays), GRADE_NAMES)}
    for name in ("all", "country", "sector"):
        codes, labels = pd.factorize(members.assign(all="All")[name].to_numpy())
        groupings[name] = (np.tile(codes, (len(weekdays), 1)), labels)
    for name, (group, labels) in groupings.items():
        index = index_days(spread, group)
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
            }
        )


def _price(job: Job, part: Partition) -> pd.DataFrame:
    span = {"first": part.first - timedelta(_REACH_DAYS), "last": part.last}
    frames: list[pd.DataFrame] = []
    for market in part.subjects:
        if market == "cds":
            levels = cds_levels(job.reader, "5Y", seniority="senior", **span)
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
        1,
        SPREAD_INDICES,
        _stale,
        _price,
        (BOND_SPREADS, CDS_HAZARDS, PACKED_LEVELS),
        subject_days=800,
    )
]
