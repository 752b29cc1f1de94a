"""What identifies an instrument, and the texts that stand for it in the store and in URLs.

    Instrument     subject                   item                            source
    CdsId          12:EUR:senior:MM14        cds:12:EUR:senior:MM14          cds:12
    BondId         XS0000000001              bond:XS0000000001               bond:XS0000000001
    SeriesId       iTraxx Main               series:iTraxx Main              series:iTraxx Main
    CurvePointId   EUR:Bundesbank:5Y         curve:EUR:Bundesbank:5Y         curve:EUR

The subject tells an instrument from others of its kind, and the item from all others. The
instruments of one source are read and scored together. Stores and shared links hold these
texts, so they must never change.
"""

from dataclasses import dataclass
from typing import ClassVar, Self


@dataclass(frozen=True)
class CdsContract:
    """The terms that tell one issuer's CDS curves apart."""

    currency: str
    seniority: str
    clause: str  # The restructuring clause, such as MM14.

    def __str__(self) -> str:
        return f"{self.currency}:{self.seniority}:{self.clause}"

    @classmethod
    def parse(cls, text: str) -> Self | None:
        parts = text.split(":", 2)
        return cls(*parts) if len(parts) == 3 else None


@dataclass(frozen=True)
class CdsTenor:
    """One point of an issuer's CDS curve, written `EUR:senior:MM14:5Y`."""

    contract: CdsContract
    tenor: str

    def __str__(self) -> str:
        return f"{self.contract}:{self.tenor}"

    @classmethod
    def parse(cls, text: str) -> Self | None:
        terms, _, tenor = text.rpartition(":")
        contract = CdsContract.parse(terms)
        return cls(contract, tenor) if contract else None


class _Instrument:
    kind: ClassVar[str]

    @property
    def subject(self) -> str:
        raise NotImplementedError

    @property
    def item(self) -> str:
        return f"{self.kind}:{self.subject}"


@dataclass(frozen=True)
class CdsId(_Instrument):
    kind: ClassVar[str] = "cds"
    issuer_id: int
    contract: CdsContract

    @property
    def subject(self) -> str:
        return f"{self.issuer_id}:{self.contract}"

    @classmethod
    def parse(cls, subject: str) -> Self | None:
        number, _, terms = subject.partition(":")
        contract = CdsContract.parse(terms)
        return cls(int(number), contract) if contract and _is_id(number) else None


@dataclass(frozen=True)
class BondId(_Instrument):
    kind: ClassVar[str] = "bond"
    isin: str

    @property
    def subject(self) -> str:
        return self.isin


@dataclass(frozen=True)
class SeriesId(_Instrument):
    kind: ClassVar[str] = "series"
    name: str

    @property
    def subject(self) -> str:
        return self.name


@dataclass(frozen=True)
class CurvePointId(_Instrument):
    """One tenor of a covered bond curve."""

    kind: ClassVar[str] = "curve"
    currency: str
    name: str
    tenor: str

    @property
    def subject(self) -> str:
        return f"{self.currency}:{self.name}:{self.tenor}"

    @property
    def curve_item(self) -> str:
        """Stands for all the tenors of its curve."""
        return f"{self.kind}:{self.currency}:{self.name}"

    @classmethod
    def parse(cls, subject: str) -> Self | None:
        curve, _, tenor = subject.rpartition(":")
        currency, colon, name = curve.partition(":")
        return cls(currency, name, tenor) if colon else None


InstrumentId = CdsId | BondId | SeriesId | CurvePointId


def _is_id(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) < 19  # It must fit 64 bits.


def split_item(item: str) -> tuple[str, str]:
    """Its kind and its subject. It also splits a source."""
    kind, _, subject = item.partition(":")
    return kind, subject


def parse_instrument(item: str) -> InstrumentId | None:
    """None if the text is malformed, or is about something other than an instrument."""
    match split_item(item):
        case CdsId.kind, subject:
            return CdsId.parse(subject)
        case BondId.kind, isin:
            return BondId(isin)
        case SeriesId.kind, name:
            return SeriesId(name)
        case CurvePointId.kind, subject:
            return CurvePointId.parse(subject)
    return None


def source_of(item: str) -> str:
    """A CDS's issuer or a curve's currency. Any other item is its own source."""
    kind, subject = split_item(item)
    if kind in (CdsId.kind, CurvePointId.kind):
        return f"{kind}:{subject.partition(':')[0]}"
    return item


def join_item(source: str, rest: str) -> str:
    """From a source, and what tells its instruments apart: nothing, if it has only one."""
    return f"{source}:{rest}" if rest else source


def issuer_item(issuer_id: int, part: str | None = None) -> str:
    """`issuer:12`; with a market or a cover pool's programme as its part, `issuer:12:covered`."""
    return f"issuer:{issuer_id}" if part is None else f"issuer:{issuer_id}:{part}"


def issuer_of(item: str) -> int | None:
    """The issuer that an issuer's or a CDS's item names."""
    kind, subject = split_item(item)
    number = subject.partition(":")[0]
    return int(number) if kind in ("issuer", CdsId.kind) and _is_id(number) else None


def issuer_part(item: str) -> str:
    """The `part` that `issuer_item` was given."""
    return split_item(item)[1].partition(":")[2]


def with_issuer(item: str, issuer_id: int) -> str:
    """An issuer's or a CDS's item, as it reads for another issuer."""
    kind, _, *rest = item.split(":", 2)
    return ":".join([kind, str(issuer_id), *rest])
