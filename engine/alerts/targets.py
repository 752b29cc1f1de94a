"""What a reader should look at to judge an alert.

A rule names a target, which is stored as JSON in the alert's `view` column. Only the dashboard
knows which page shows it, so a page can move without breaking an old alert. Stores hold each
target's kind and field names: add to them, but never change one.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Literal


@dataclass(frozen=True)
class InstrumentMoves:
    """An instrument's moves against their forecast bands."""

    item: str


@dataclass(frozen=True)
class IssuerSpreads:
    issuer_id: int
    period: Literal["3M", "1Y"]


@dataclass(frozen=True)
class IssuerBonds:
    issuer_id: int


@dataclass(frozen=True)
class CdsQuote:
    issuer_id: int
    point: str  # The text of a `CdsTenor`.


@dataclass(frozen=True)
class MarketSpreads:
    market: str


@dataclass(frozen=True)
class CoverPool:
    issuer_id: int
    programme: str


@dataclass(frozen=True)
class CorrelationHistory:
    index: str
    tenor: str


@dataclass(frozen=True)
class CorrelationSkew:
    index: str
    tenor: str


@dataclass(frozen=True)
class Issuance:
    """A market's volume; or with a dimension, such as the collateral, its mix."""

    region: str
    product: str
    frequency: str
    dimension: str | None = None


@dataclass(frozen=True)
class HeldQuote:
    key: str


@dataclass(frozen=True)
class WaitingFile:
    upload: int


@dataclass(frozen=True)
class PublicFeed:
    feed: str


@dataclass(frozen=True)
class InputTable:
    table: str


Target = (
    InstrumentMoves
    | IssuerSpreads
    | IssuerBonds
    | CdsQuote
    | MarketSpreads
    | CoverPool
    | CorrelationHistory
    | CorrelationSkew
    | Issuance
    | HeldQuote
    | WaitingFile
    | PublicFeed
    | InputTable
)
_TYPES: dict[str, Callable[..., Target]] = {
    "instrument_moves": InstrumentMoves,
    "issuer_spreads": IssuerSpreads,
    "issuer_bonds": IssuerBonds,
    "cds_quote": CdsQuote,
    "market_spreads": MarketSpreads,
    "cover_pool": CoverPool,
    "correlation_history": CorrelationHistory,
    "correlation_skew": CorrelationSkew,
    "issuance": Issuance,
    "held_quote": HeldQuote,
    "waiting_file": WaitingFile,
    "public_feed": PublicFeed,
    "input_table": InputTable,
}
_KINDS = {target_type: kind for kind, target_type in _TYPES.items()}


@dataclass(frozen=True)
class StoredUrl:
    """What older versions stored in place of a target. It is handed on unread."""

    url: str


@dataclass(frozen=True)
class Links:
    """How to write links to the dashboard. The callers of exports and notifications give it."""

    # To a target, as of a date and a revision.
    to_target: Callable[[Target | StoredUrl, date, int], str]
    # To an item of the inbox, from its date, its rule and what it is about.
    to_item: Callable[[date, str, str], str]


def target_text(target: Target) -> str:
    return json.dumps({"kind": _KINDS[type(target)], **vars(target)}, separators=(",", ":"))


@lru_cache(4096)  # A list of alerts names the same few targets many times.
def parse_target(text: str) -> Target | StoredUrl:
    if not text.startswith("{"):
        return StoredUrl(text)
    fields = json.loads(text)
    return _TYPES[fields.pop("kind")](**fields)
