"""Finds the issuer behind a name, alias, LEI or RED code, creating it on first mention."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from db.merges import successors
from db.reading import read_rows
from db.schema.base import SOURCE_COLUMNS
from db.schema.market import ISSUERS
from db.store import Connection
from db.writing import Counts, upsert
from engine.errors import quoted

Issuer = dict[str, Any]
_CODES = ("lei", "red")


def name_key(name: str) -> str:
    """Case, spacing, full stops and commas do not tell issuers apart."""
    return " ".join(name.casefold().replace(".", "").replace(",", " ").split())


def _aliases(issuer: Mapping[str, Any]) -> list[str]:
    parts = (issuer.get("aliases") or "").replace("|", ";").split(";")
    return [alias.strip() for alias in parts if alias.strip()]


def labels(issuer: Mapping[str, Any]) -> list[str]:
    """In the order in which they identify it."""
    return list(filter(None, (issuer["issuer"], *map(issuer.get, _CODES), *_aliases(issuer))))


class IssuerResolver:
    def __init__(self, connection: Connection, revision: int) -> None:
        self._connection = connection
        self._revision = revision
        stored: list[Any] = read_rows(connection, ISSUERS, revision).to_dict("records")
        self._issuers: dict[int, Issuer] = {issuer["issuer_id"]: issuer for issuer in stored}
        self._ids = {name_key(text): i for i, one in self._issuers.items() for text in labels(one)}
        self._next_id = max([0, *self._issuers, *successors(connection, revision)]) + 1
        self.created: list[str] = []

    def knows(self, name: str) -> bool:
        return name_key(name) in self._ids

    def id_of(self, name: str) -> int:
        """Zero for an unknown name."""
        return self._ids.get(name_key(name), 0)

    def ids(self, names: "pd.Series[Any]", sources: pd.DataFrame) -> "pd.Series[int]":
        mentions = sources[list(SOURCE_COLUMNS)].assign(issuer=names).drop_duplicates("issuer")
        is_new = np.array([not self.knows(name) for name in mentions["issuer"]], bool)
        self.describe(mentions[is_new], incidental=True)
        return names.map({name: self._ids[name_key(name)] for name in mentions["issuer"]})

    def describe(self, frame: pd.DataFrame, *, incidental: bool) -> Counts:
        """Take in rows of issuers. An incidental row only fills blanks and adds aliases.

        Raises ValueError(row, cause) if a row would make one label stand for two issuers.
        """
        described: dict[int, Issuer] = {}
        rows: list[Any] = frame.to_dict("records")
        for row in rows:
            issuer = self._merge(row, self._find(row, incidental), incidental)
            self._issuers[issuer["issuer_id"]] = described[issuer["issuer_id"]] = issuer
        if not described:
            return Counts()
        return upsert(self._connection, ISSUERS, self._revision, pd.DataFrame(described.values()))

    def _find(self, row: Issuer, incidental: bool) -> Issuer:
        for label in labels(row):
            known = self._issuers.get(self._ids.get(name_key(label), 0))
            if known is None:
                continue
            # Tickers are reused: one that comes with another code is another issuer's.
            clashes = any(row.get(c) and known.get(c) and row[c] != known[c] for c in _CODES)
            if label == row["issuer"] or not clashes:
                if incidental or self.knows(row["issuer"]):
                    return known
                # A new name for a known issuer renames it; the old name still finds it.
                aliases = ";".join([known["issuer"], *_aliases(known)])
                return known | {"issuer": row["issuer"], "aliases": aliases}
        self._next_id += 1
        self.created.append(row["issuer"])
        return {"issuer_id": self._next_id - 1, "issuer": row["issuer"]}

    def _merge(self, row: Issuer, known: Issuer, incidental: bool) -> Issuer:
        issuer = dict(known)
        own = known["issuer_id"]
        taken = [text for text in labels(row) if self._ids.setdefault(name_key(text), own) != own]
        if taken and not incidental:
            other = self._issuers[self._ids[name_key(taken[0])]]["issuer"]
            raise ValueError(row["source_row"], f"{quoted(taken[0])} already stands for {other}")
        for name, value in row.items():
            is_open = name not in ("issuer", "aliases") and value not in taken
            if is_open and (not incidental or name in SOURCE_COLUMNS or not issuer.get(name)):
                issuer[name] = value
        seen = {name_key(issuer[name]) for name in ("issuer", *_CODES) if issuer.get(name)}
        aliases = []
        for alias in (*_aliases(known), row["issuer"], *_aliases(row)):
            if name_key(alias) not in seen and alias not in taken:
                seen.add(name_key(alias))
                aliases.append(alias)
        return issuer | {"aliases": "; ".join(aliases) or None}
