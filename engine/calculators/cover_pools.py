"""A covered bond's fair spread, in each of Kenyon's four models."""

import os
from typing import Any

import numpy as np
import pandas as pd

from db.frames import each_row
from engine.calculators.base import Calculator
from engine.intake.cells import Dialect
from engine.intake.column_mappings import Parsed
from engine.intake.fields import Field, Number, TextField
from engine.market.arrays import Floats, floats, ints
from engine.models.cover_pools.analytic import Analytic
from engine.models.cover_pools.programme import QUARTER, Programme, flat_discount
from engine.models.cover_pools.questions import MOST_REPLACEMENTS, needed_over_collateralisation
from engine.models.cover_pools.simulation import Paths, simulate

_MAX_NAMES = 500
_MAX_CLASSES = 6
_MAX_YEARS = 30
_MAX_TARGET_PATHS = 20_000  # Paths on which the over-collateralisation for the target is solved.
_BY_CLASS = ("hazard", "trigger_hazard", "recovery", "weight")


def _per_class(number: Number, *, by_year: bool = False) -> TextField:
    """Classes are separated by spaces, and years by slashes. They are kept as plain text."""

    def read(text: str, whole: str) -> str:
        try:
            return repr(number.read(text, Dialect("," if "," in text else ".")))
        except ValueError as error:
            if text == whole:
                raise
            raise ValueError(f"has {text or 'a blank'}, which {error}") from error

    def convert(text: str) -> str:
        classes = [one.split("/") for one in text.replace(" %", "%").split()]
        if len(classes) > _MAX_CLASSES:
            raise ValueError(f"has more than {_MAX_CLASSES} classes")
        if not by_year and "/" in text:
            raise ValueError("cannot change from year to year")
        return " ".join("/".join(read(one, text) for one in years) for years in classes)

    return TextField(convert)


def _by_quarter(text: str, classes: int = 1) -> Floats:
    """Classes by quarters. One value stands for every class, and a last year goes on."""
    rows = [[float(value) for value in one.split("/")] for one in text.split()]
    years = floats([(row + row[-1:] * _MAX_YEARS)[:_MAX_YEARS] for row in rows])
    return np.repeat(years if len(rows) > 1 else np.repeat(years, classes, 0), 4, axis=1)


def programme_of(case: Any) -> Programme:
    """The programme that one row of the calculator's inputs describes."""
    count = ints(_by_quarter(case.names)[:, 0])
    hazard, weight, recovery = (
        _by_quarter(text, len(count)) for text in (case.hazard, case.weight, case.recovery)
    )
    return Programme(
        count=count,
        loss=weight[:, 0] * (1 - recovery[:, 0]) / (count @ weight[:, 0]),
        hazard=hazard,
        trigger=_by_quarter(case.trigger_hazard, len(count)) if case.trigger_hazard else hazard,
        issuer=_by_quarter(case.issuer_hazard)[0],
        replacements=int(case.replacements),
        correlation=float(case.correlation),
        attachment=float(case.attachment),
        discount=flat_discount(case.rate, case.years),
        spares=None if np.isnan(case.spares) else int(case.spares),
        spare_cost=float(case.spare_cost),
    )


def _first_problem(case: Any) -> tuple[str, str] | None:
    classes = len(case.names.split())
    for name in _BY_CLASS:
        if len((getattr(case, name) or "0").split()) not in (1, classes):
            return name, f"give one value, or one for each class in names, which has {classes}"
    if " " in case.issuer_hazard:
        return "issuer_hazard", "there is one issuer; separate years by slashes"
    if case.years % QUARTER:
        return "years", "it must be a whole number of quarters"
    of = programme_of(case)
    if of.count.sum() > _MAX_NAMES:
        return "names", f"there can be {_MAX_NAMES} in all"
    if (of.trigger < of.hazard).any():
        return "trigger_hazard", "it must be at least the default hazard"
    if of.spares and classes > 1:
        return "spares", "the model of spare assets has one class"
    return None


def _check(parsed: Parsed) -> None:
    for row, case in zip(
        np.flatnonzero(~parsed.is_bad), each_row(parsed.frame[~parsed.is_bad]), strict=True
    ):
        if problem := _first_problem(case):
            parsed.reject(np.arange(len(parsed.frame)) == row, *problem)


def _price(case: Any) -> dict[str, Any]:
    of = programme_of(case)
    paths = int(case.paths)
    threads = min(os.cpu_count() or 1, 2)
    model = Analytic(of)
    exact = simulate(of, paths, threads=threads)
    renewed = simulate(of, paths, is_exact=False, threads=threads)
    spreads = {
        "exact_bp": exact.spread,
        "exact_stderr_bp": exact.error,
        "approximate_bp": model.spread(),
        "renewed_bp": renewed.spread,
        "renewed_stderr_bp": renewed.error,
        "issuer_failed_bp": model.abandoned_spread(of.attachment),
    }
    return {name: 1e4 * spread for name, spread in spreads.items()} | {
        "needed_oc": needed_over_collateralisation(
            Paths(of, min(paths, _MAX_TARGET_PATHS)), case.target_bp / 1e4
        ),
        "status": "lost_at_once" if np.isnan(list(spreads.values())).any() else "ok",
    }


_HAZARD = _per_class(Number("decimal", 0, 20), by_year=True)
COVER_POOL = Calculator(
    name="cover-pool",
    title="A covered bond's fair spread",
    method=(
        "After Kenyon (2009): the bonds are the top tranche of a pool whose issuer replaces each "
        "asset that has its trigger, until it runs out of replacements or defaults. With spares, "
        "those are swapped in first. The approximation starts all assets anew when that "
        "protection ends. For unequal assets, give one value for each class, as in 60 40; for "
        "hazards by year, 0.01/0.02."
    ),
    fields=(
        Field("names", _per_class(Number("", 1, _MAX_NAMES, is_whole=True)), default="100"),
        Field("replacements", Number("", 0, MOST_REPLACEMENTS, is_whole=True), default=20),
        Field("hazard", _HAZARD, default="0.016667"),
        Field("trigger_hazard", _HAZARD),
        Field("issuer_hazard", _HAZARD, default="0"),
        Field("correlation", Number("decimal", 0, 1), default=0.3),
        Field("attachment", Number("decimal", 0, 1, below_most=True), default=0.05),
        Field("recovery", _per_class(Number("decimal", 0, 1, below_most=True)), default="0.4"),
        Field("weight", _per_class(Number("", 1e-6, 1e12)), default="1"),
        Field("rate", Number("decimal", -0.1, 0.5), default=0.03),
        Field("years", Number("", QUARTER, _MAX_YEARS), default=5),
        Field("spares", Number("", 0, 50, is_whole=True)),
        Field("spare_cost", Number("", 0, 100), default=1),
        Field("target_bp", Number("bp", 0.01, 10_000), default=10),
        Field("paths", Number("", 1000, 10**7, is_whole=True), default=100_000),
    ),
    results=(
        "exact_bp",
        "exact_stderr_bp",
        "approximate_bp",
        "renewed_bp",
        "renewed_stderr_bp",
        "issuer_failed_bp",
        "needed_oc",
    ),
    labels={
        "names": "Assets",
        "replacements": "Replacements",
        "hazard": "Asset hazard",
        "trigger_hazard": "Trigger hazard",
        "issuer_hazard": "Issuer hazard",
        "correlation": "Correlation",
        "attachment": "Attachment",
        "recovery": "Asset recovery",
        "weight": "Asset size",
        "rate": "Rate",
        "years": "Years",
        "spares": "Spare assets",
        "spare_cost": "Cost of a spare's default",
        "target_bp": "Target, bp",
        "paths": "Paths",
        "exact_bp": "Fair spread, bp",
        "exact_stderr_bp": "Its standard error, bp",
        "approximate_bp": "Approximation, bp",
        "renewed_bp": "The same, simulated, bp",
        "renewed_stderr_bp": "Its standard error, bp",
        "issuer_failed_bp": "If the issuer failed, bp",
        "needed_oc": "OC for the target",
    },
    example={"issuer_hazard": "0.083333", "paths": "20000"},
    compute=lambda cases: pd.DataFrame(map(_price, each_row(cases)), cases.index),
    check=_check,
)
CALCULATORS = [COVER_POOL]
