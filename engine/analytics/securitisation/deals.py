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
from engine.analytics.quotes.provenance import source_of
from engine.errors import InputError, quoted
from engine.intake import deal_terms
from engine.intake.cells import Dialect
from engine.intake.deal_terms import POOL_FIELDS, TRANCHE_FIELDS, Terms, TermsProblem, by_year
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
    """Checked terms, by the names and in the units of the columns of `deals`."""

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
        """Each year's forward rate, as a decimal."""
        return by_year(self.pool["rate_pct"], self.years, 0.01)

    @property
    def discount(self) -> Floats:
        return discount_factors(self.rates)

    @property
    def tranche_names(self) -> list[str]:
        return [one["tranche"] for one in self.tranches]

    def tranche_table(self) -> pd.DataFrame:
        """The columns with which every table of tranches begins."""
        return pd.DataFrame(self.tranches)[["tranche", "attach_pct", "detach_pct", "rating"]]

    def column(self, name: str) -> Floats:
        """A number of each tranche; NaN where it is blank."""
        return floats([one[name] for one in self.tranches])

    @property
    def strikes(self) -> tuple[Floats, Floats]:
        """Attachments and detachments, as shares of the pool."""
        return self.column("attach_pct") / 100, self.column("detach_pct") / 100

    def laws(self, kind: str | None = None) -> list[Law]:
        """Each year's loss law: the deal's own, or one of this kind that is matched to it."""
        return deal_terms.loss_laws(self.pool, kind or self.pool["loss_law"])

    @property
    def positions(self) -> list[Position]:
        """The tranches as the capital rules see them. By default only the top one is senior."""
        return [
            Position(
                attach=one["attach_pct"] / 100,
                detach=one["detach_pct"] / 100,
                is_senior=one["detach_pct"] == 100 if one["senior"] is None else one["senior"],
                grade=read_grade(one["rating"]) if one["rating"] else None,
            )
            for one in self.tranches
        ]

    def _share(self, name: str) -> Any:
        return None if self.pool[name] is None else self.pool[name] / 100

    def _irb(self) -> IrbPool | None:
        capital = self._share("k_irb_pct")
        default_probability = self._share("pd_pct")
        lgd = self._share("lgd_pct")
        if capital is None and default_probability is None:
            return None
        if capital is None:
            capital = risk_weights.corporate_irb_capital(default_probability, lgd, self.years)
        # The checks leave N or LGD blank only for a fine-grained pool, where SEC-IRBA accepts
        # N = 1 / the largest share and LGD = 50%; or N for a retail pool, whose p ignores it.
        names = self.pool["names"] or 1 / (self._share("largest_pct") or 1e-9)
        return IrbPool(capital, lgd or 0.5, names, self._share("retail_share_pct"))

    @property
    def capital_pool(self) -> Pool:
        """The pool as the capital rules see it."""
        maturity = self.pool["maturity_years"] or risk_weights.maturity_from_legal(self.years)
        return Pool(
            maturity=risk_weights.bounded_maturity(maturity),
            standardised_weight=self._share("pool_rw_pct"),
            arrears=self._share("arrears_pct"),
            unknown=self._share("unknown_pct"),
            irb=self._irb(),
            irb_share=self._share("irb_share_pct"),
            is_sts=self.pool["sts"],
            is_resecuritisation=self.pool["resecuritisation"],
            has_autos_or_leases=self.pool["auto_or_lease"],
        )

    def single_period_law(self) -> NormalInverse | None:
        """The large pool whose loss in one period has the mean and deviation of this one's life."""
        moments = pool_moments(self.laws(), is_additive=self.is_additive)
        return matching_law(moments) if 0 < moments.mean < 1 else None


def read_terms(
    fields: Sequence[Field],
    typed: Mapping[str, str],
    place: int | None,
    problems: list[TermsProblem],
) -> dict[str, Any]:
    """The values that can be read. What is wrong with the others is added to `problems`."""
    terms = {}
    for field in fields:
        try:
            if text := typed.get(field.name, "").strip():
                terms[field.name] = field.kind.read(text, Dialect("."))
            elif field.required:
                problems.append(TermsProblem(place, field.name, "a value is needed"))
            else:
                terms[field.name] = field.default
        except ValueError as error:
            problems.append(TermsProblem(place, field.name, f"{quoted(text)} {error}"))
    return terms


def read_deal(form: DealForm) -> tuple[Deal | None, list[TermsProblem]]:
    """The deal, or else all that is wrong with it. A tranche without either end is left out."""
    problems: list[TermsProblem] = []
    pool = read_terms(POOL_FIELDS, form.pool, None, problems)
    if not problems:
        problems += deal_terms.pool_problems(pool)
    tranches = {}
    is_empty = True
    for place, row in enumerate(form.tranches):
        ends = [row.get(name, "").strip() for name in ("attach_pct", "detach_pct")]
        if not any(ends):
            continue
        is_empty = False
        name = row.get("tranche", "").strip() or f"{'–'.join(ends)}%"
        terms = read_terms(TRANCHE_FIELDS, {**row, "tranche": name}, place, problems)
        if {"tranche", "attach_pct", "detach_pct"} <= set(terms):
            tranches[place] = terms
    if is_empty:
        problems.append(TermsProblem(0, "attach_pct", "a deal needs a tranche"))
    places = list(tranches)
    for found in deal_terms.tranche_problems(list(tranches.values())):
        problems.append(found._replace(tranche=places[found.tranche or 0]))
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
    """Those that have not been removed, by name."""
    rows = reader.rows(DEALS).sort_values(["deal", "attach_pct"], ascending=[True, False])
    deals: dict[str, list[Terms]] = {}
    for row in as_terms(rows[rows["removed"] != 1]):
        deals.setdefault(row["deal"], []).append(row)
    return {name: as_form(tranches[0], tranches) for name, tranches in deals.items()}


def deal_source(reader: Reader, name: str) -> str:
    """The file and row, or the edit, from which a stored deal comes."""
    return source_of(reader, DEALS, deal=name)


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
