"""One reading of the store: a revision, a date and the state of a page."""

import hashlib
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass
from datetime import date
from functools import cached_property
from typing import Any, Generic, TypeVar, cast
from weakref import WeakValueDictionary

import pandas as pd
from flask_caching import Cache

from dashboard.state import State
from dashboard.urls import page_url
from db import revisions
from db.reading import Reader
from engine.analytics.assumptions import Assumptions, read_assumptions
from engine.analytics.issuers import read_issuers
from engine.analytics.quotes.market_days import SPREAD_MARKETS, latest_day
from engine.jobs.signing import code_version

S_co = TypeVar("S_co", bound=State, covariant=True)
_T = TypeVar("_T")
_computing: WeakValueDictionary[str, Any] = WeakValueDictionary()
_registering = threading.Lock()


class NoData(Exception):
    """There is nothing to show; the message says why. `tables` are the inputs that would help."""

    def __init__(self, message: str, *tables: str) -> None:
        super().__init__(message)
        self.tables = tables


@dataclass(frozen=True)
class _CachedMiss:
    """Finding that there is nothing to show can take as long as showing something."""

    message: str
    tables: tuple[str, ...]
    asof: date | None  # The message may name it.


def _detached(value: object) -> object:
    return value.copy(deep=False) if isinstance(value, pd.DataFrame) else value


@dataclass(frozen=True)
class View(Generic[S_co]):
    reader: Reader
    cache: Cache
    state: S_co
    path_values: Mapping[str, str]
    # One request asks for the same thing many times, and unpickling it is slow.
    _seen: dict[str, object] = field(default_factory=dict, compare=False, repr=False)

    def cache_key(self, *key: object) -> str:
        store_id = self.reader.store_id or self.reader.store.id
        whole = repr((store_id, code_version(), self.reader.snapshot, key))
        return hashlib.sha256(whole.encode()).hexdigest()

    def cached(self, compute: Callable[[], _T], *key: object) -> _T:
        """A revision never changes, so nothing is ever invalidated. The key must have a repr."""
        if (text := repr((self.reader.snapshot, key))) in self._seen:
            return cast(_T, _detached(self._seen[text]))
        digest = self.cache_key(*key)
        with _registering:
            turn = _computing.setdefault(digest, threading.RLock())
        with turn:  # Panels ask for the same thing at the same moment.
            found = self.cache.get(digest)
            if found is None or (isinstance(found, _CachedMiss) and found.asof != self.state.asof):
                self.cache.set(digest, found := self._outcome(compute))
        if isinstance(found, _CachedMiss):
            raise NoData(found.message, *found.tables)
        value: _T = found[0]
        if isinstance(value, pd.DataFrame | date | str) or is_dataclass(value):
            self._seen[text] = _detached(value)
        return value

    def _outcome(self, compute: Callable[[], _T]) -> tuple[_T] | _CachedMiss:
        try:
            return (compute(),)
        except NoData as empty:
            return _CachedMiss(str(empty), empty.tables, self.state.asof)

    def once(self, compute: Callable[[], _T], *key: object) -> _T:
        """For this request only: for what cannot be pickled."""
        if (text := repr((self.reader.snapshot, "once", key))) not in self._seen:
            self._seen[text] = compute()
        return cast(_T, self._seen[text])

    @cached_property
    def issuers(self) -> pd.DataFrame:
        return self.cached(lambda: read_issuers(self.reader), "issuers")

    @cached_property
    def assumptions(self) -> Assumptions:
        return read_assumptions(self.reader)

    @cached_property
    def is_simulated(self) -> bool:
        return self.cached(lambda: revisions.holds(self.reader, simulated=True), "is simulated")

    def market_day(self, markets: Sequence[str] = SPREAD_MARKETS) -> date | None:
        """The latest up to the as-of date. No stray row sets it."""
        asof = self.state.asof
        return self.cached(lambda: latest_day(self.reader, asof, markets), "day", asof, *markets)

    def nothing(self, what: str, *tables: str) -> NoData:
        when = f" on or before {self.state.asof}" if self.state.asof else ""
        return NoData(f"There are no {what}{when}.", *tables)


def link(path: str, **query: Any) -> str:
    """The browser adds the current as-of date and revision unless they are given."""
    given = {
        name: value.date() if isinstance(value, pd.Timestamp) else value
        for name, value in query.items()
        if value is not None
    }
    return page_url(path, **given)


def issuer_link(issuer_id: Any, **query: Any) -> str:
    return link(f"/issuers/{int(issuer_id)}", **query)
