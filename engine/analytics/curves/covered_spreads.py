"""Covered bond curves over government curves, and the default risk that the gap implies."""

import numpy as np
import pandas as pd

from db.reading import BLANK
from db.runs import read_changes
from db.schema.market import CURVES
from db.schema.public import CURVE_SPREADS
from engine.analytics.assumptions import Assumptions, listed_names
from engine.analytics.base import Analytic, Job, Partition
from engine.analytics.curves.curve_set import NO_CURVE, CurveSet, place_in_order
from engine.analytics.flags import first_flag
from engine.market.arrays import floats, ints
from engine.market.curves import log_discounts
from engine.models.curve_hazards import curve_hazards

_HEAD = ["date", "currency", "name"]
_SLACK_YEARS = 0.02  # A week: equal tenors of two curves may end on different days.


def with_hazards(rows: pd.DataFrame, recovery_pct: float) -> pd.DataFrame:
    """Adds what `spread_bp` implies at this recovery, to whole curves, each in order of tenor."""
    is_first = ~rows.duplicated(_HEAD).to_numpy()
    years = floats(rows["years"])
    spread = floats(rows["spread_bp"]) / 1e4
    hazards = curve_hazards(is_first, years, spread, recovery_pct / 100)
    return rows.assign(
        hazard_pct=100 * hazards.average,
        forward_hazard_pct=100 * hazards.forward,
        default_probability_pct=100 * hazards.default_probability,
        recovery_pct=recovery_pct,
    )


def _references(curve_set: CurveSet, assumptions: Assumptions) -> pd.DataFrame:
    """For each covered curve, that day's government curve: its own source's, else by the setting.

    An older one will not do, since rates move more in a day than these spreads do in a month.
    """
    heads = curve_set.heads.reset_index(names="curve")
    pairs = heads[heads["kind"] == "covered"].merge(
        heads[heads["kind"] == "government"], on=["date", "currency"], suffixes=("", "_of")
    )
    order = listed_names(assumptions.curve_order)
    pairs = pairs.assign(
        is_other=pairs["name"] != pairs["name_of"],
        place=[place_in_order(name, order) for name in pairs["name_of"]],
    )
    pairs = pairs.sort_values(["is_other", "place", "name_of"]).drop_duplicates("curve")
    return pairs[[*_HEAD, "curve_of", "name_of"]]


def _compute(job: Job, part: Partition) -> pd.DataFrame:
    span = (part.first, part.last)
    covered = job.reader.rows(
        CURVES, None, *span, currency=part.subjects, kind="covered", held=BLANK
    )
    if covered.empty:
        return pd.DataFrame()
    span = (covered["date"].min(), covered["date"].max())
    currencies = set(covered["currency"])
    governments = job.reader.rows(CURVES, None, *span, currency=currencies, kind="government")
    curve_set = CurveSet(pd.concat([covered, governments], ignore_index=True), job.assumptions)
    knots = curve_set.knots()
    rows = knots[knots["kind"] == "covered"].merge(
        _references(curve_set, job.assumptions), how="left"
    )
    curve = ints(rows["curve_of"].fillna(NO_CURVE))
    years = floats(rows["years"])
    government = np.where(
        curve == NO_CURVE, np.nan, -100 * log_discounts(curve_set.curves, curve, years) / years
    )
    rows = rows.assign(
        covered_pct=rows["zero_pct"],
        government_pct=government,
        spread_bp=100 * (rows["zero_pct"] - government),
        curve_name=rows["name_of"],
    )
    rows = with_hazards(rows, job.assumptions.covered_recovery_pct)
    curves = curve_set.curves
    shortest = curves.time[curves.start[curve]]
    longest = curves.time[curves.start[curve + 1] - 1]
    flags = {
        "no_same_day_curve": curve == NO_CURVE,
        "bad_curve": rows["spread_bp"].isna(),
        "negative_hazard": rows["spread_bp"] < 0,
        "extrapolated": (years > longest + _SLACK_YEARS) | (years < shortest - _SLACK_YEARS),
        "negative_forward": rows["forward_hazard_pct"] < 0,
    }
    return rows.assign(status=first_flag(flags))


def _stale(job: Job) -> list[pd.DataFrame]:
    """Changes to any curve, but only while its currency has or had a covered one."""
    if (changed := job.changes(CURVES)).empty:
        return []
    span = (changed["first_date"].min().date(), changed["last_date"].max().date())
    covered = job.reader.counts(CURVES, ["currency"], *span, kind="covered")
    priced = read_changes(job.reader, CURVE_SPREADS, None, *span)
    both = pd.concat([covered.rename(columns={"currency": "subject"}), priced])
    reach = both.groupby("subject").agg(begins=("first_date", "min"), ends=("last_date", "max"))
    spans = changed.join(reach, on="subject", how="inner")
    return [spans[(spans["last_date"] >= spans["begins"]) & (spans["first_date"] <= spans["ends"])]]


ANALYTICS = [
    Analytic(
        "Covered curve spreads",
        version=1,
        table=CURVE_SPREADS,
        stale=_stale,
        compute=_compute,
        subject_days=4_000,
    )
]
