"""A securitisation: read from the store or from a form, handed to the models, and stored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from db import revisions
from db.reading import Reader, read_rows
from db.schema.deals import DEALS
from db.store import Store
from db.writing import upsert
from engine.errors import InputError, quoted
from engine.intake import deal_terms
from engine.intake.cells import Dialect
from engine.intake.deal_terms import POOL_FIELDS, TRANCHE_FIELDS, Problem, Terms, by_year
from engine.intake.fields import FLAG, Field
from engine.intake.tables.deals import as_terms, with_removals
from engine.market.arrays import Floats, floats
from engine.models.securitisation import risk_weights
from engine.models.securitisation.cascade import pool_moments
from engine.models.securitisation.coupons import discount_factors
from engine.models.securitisation.grades import read_grade
from engine.models.securitisation.hierarchy import Pool
from engine.models.securitisation.loss_laws import Law, NormalInverse, matching_law
from engine.models.securitisation.risk_weights import IrbPool, Position


class DealForm(NamedTuple):
    """A deal as it stands on a form. A term that is left out is blank."""

    pool: Mapping[str, str]
    tranches: Sequence[Mapping[str, str]]


@dataclass(frozen=True)
class Deal:
    pool: Terms
    tranches: Sequence[Terms]  # The most senior first.

    @property
    def years(self) -> int:
        return int(self.pool["years"])

    @property
    def is_additive(self) -> bool:
        return bool(self.pool["aggregation"] == "additive")

    @property
    def rates(self) -> list[float]:
        return by_year(self.pool["rate_pct"], self.years, 0.01)

    @property
    def discount(self) -> Floats:
        return discount_factors(self.rates)

    def column(self, name: str) -> Floats:
        """A number of each tranche; NaN where it is blank."""
        return floats([one[name] for one in self.tranches])

    @property
    def strikes(self) -> tuple[Floats, Floats]:
        return self.column("attach_pct") / 100, self.column("detach_pct") / 100

    def laws(self, kind: str | None = None) -> list[Law]:
        return deal_terms.loss_laws(self.pool, kind or self.pool["loss_law"])

    @property
    def positions(self) -> list[Position]:
        return [
            Position(
                one["attach_pct"] / 100,
                one["detach_pct"] / 100,
                one["detach_pct"] == 100 if one["senior"] is None else one["senior"],
                read_grade(one["rating"]) if one["rating"] else None,
            )
            for one in self.tranches
        ]

    def _share(self, name: str) -> Any:
        return None if self.pool[name] is None else self.pool[name] / 100

    def _irb(self) -> IrbPool | None:
        capital, rate, lgd = map(self._share, ("k_irb_pct", "pd_pct", "lgd_pct"))
        if capital is None and rate is None:
            return None
        if capital is None:
            capital = risk_weights.corporate_irb_capital(rate, lgd, self.years)
        # The checks leave N or LGD blank only for a fine-grained pool, or N for a retail one.
        names = self.pool["names"] or 1 / (self._share("largest_pct") or 1e-9)
        return IrbPool(capital, lgd or 0.5, names, self._share("retail_share_pct"))

    @property
    def capital_pool(self) -> Pool:
        maturity = self.pool["maturity_years"] or risk_weights.maturity_from_legal(self.years)
        return Pool(
            risk_weights.bounded_maturity(maturity),
            self._share("pool_rw_pct"),
            self._share("arrears_pct"),
            self._share("unknown_pct"),
            self._irb(),
            self._share("irb_share_pct"),
            *(self.pool[name] for name in ("sts", "resecuritisation", "auto_or_lease")),
        )

    def single_period_law(self) -> NormalInverse | None:
        """The large pool whose loss in one period has the mean and deviation of this one's life."""
        moments = pool_moments(self.laws(), is_additive=self.is_additive)
        return matching_law(moments) if 0 < moments.mean < 1 else None


def read_terms(
    fields: Sequence[Field], typed: Mapping[str, str], place: int | None, problems: list[Problem]
) -> dict[str, Any]:
    terms = {}
    for field in fields:
        try:
            if text := typed.get(field.name, "").strip():
                terms[field.name] = field.kind.read(text, Dialect("."))
            elif field.required:
                problems.append(Problem(place, field.name, "a value is needed"))
            else:
                terms[field.name] = field.default
        except ValueError as error:
            problems.append(Problem(place, field.name, f"{quoted(text)} {error}"))
    return terms


def read_deal(typed: DealForm) -> tuple[Deal | None, list[Problem]]:
    """The deal, or else all that is wrong with it. A tranche without either end is left out."""
    problems: list[Problem] = []
    pool = read_terms(POOL_FIELDS, typed.pool, None, problems)
    problems += [] if problems else deal_terms.pool_problems(pool)
    tranches, is_empty = {}, True
    for place, row in enumerate(typed.tranches):
        if any(ends := [row.get(name, "").strip() for name in ("attach_pct", "detach_pct")]):
            named = {**row, "tranche": row.get("tranche", "").strip() or f"{'–'.join(ends)}%"}
            terms, is_empty = read_terms(TRANCHE_FIELDS, named, place, problems), False
            if {"tranche", "attach_pct", "detach_pct"} <= set(terms):
                tranches[place] = terms
    if is_empty:
        problems.append(Problem(0, "attach_pct", "a deal needs a tranche"))
    for found in deal_terms.tranche_problems(list(tranches.values())):
        problems.append(found._replace(tranche=list(tranches)[found.tranche or 0]))
    if problems:
        return None, problems
    return Deal(pool, sorted(tranches.values(), key=lambda one: -one["attach_pct"])), []


def _texts(fields: Sequence[Field], terms: Terms) -> dict[str, str]:
    def text(field: Field, value: Any) -> str:
        if field.kind is FLAG:
            return "yes" if value else "no"
        return f"{value:.15g}" if isinstance(value, float) else str(value)

    return {f.name: text(f, terms[f.name]) for f in fields if terms.get(f.name) is not None}


def as_form(pool: Terms, tranches: Sequence[Terms]) -> DealForm:
    """With the pool's defaults written out."""
    whole = {field.name: pool.get(field.name, field.default) for field in POOL_FIELDS}
    return DealForm(_texts(POOL_FIELDS, whole), [_texts(TRANCHE_FIELDS, one) for one in tranches])


def stored_deals(reader: Reader) -> dict[str, DealForm]:
    rows = reader.rows(DEALS).sort_values(["deal", "attach_pct"], ascending=[True, False])
    deals: dict[str, list[Terms]] = {}
    for row in as_terms(rows[rows["removed"] != 1]):
        deals.setdefault(row["deal"], []).append(row)
    return {name: as_form(tranches[0], tranches) for name, tranches in deals.items()}


def deal_rows(name: str, deal: Deal) -> pd.DataFrame:
    """As rows of the deals table."""
    return pd.DataFrame([{"deal": name, **one, **deal.pool} for one in deal.tranches])


def store_deal(store: Store, name: str, deal: Deal | None, *, replaces: bool) -> int | None:
    """Without a deal, the stored one is removed. The new revision, or None if nothing changed."""
    with store.writing() as connection:
        revision = revisions.begin(
            connection, "edit", f"{'Stored' if deal else 'Removed'} the deal {name}"
        )
        stored = read_rows(connection, DEALS, revision, deal=name)
        if not replaces and (stored["removed"] != 1).any():
            raise InputError(f"There is a deal {quoted(name)} already. Choose another name.")
        rows = stored.assign(removed=True)
        if deal:
            rows = with_removals(deal_rows(name, deal).assign(removed=False), stored)
        if upsert(connection, DEALS, revision, rows).unchanged < len(rows):
            return revision
        connection.rollback()
    return None
