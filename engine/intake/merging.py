"""Two spellings of an issuer become one issuer, in a revision."""

from collections.abc import Iterator
from difflib import SequenceMatcher
from typing import Any, NamedTuple

import pandas as pd

from db import merges, revisions
from db.reading import read_rows
from db.schema.base import SOURCE_COLUMNS, TABLES, Versioned
from db.schema.market import ISSUERS
from db.schema.uploads import ISSUER_MERGES
from db.store import Connection, Store
from db.writing import supersede, upsert
from engine.errors import InputError
from engine.intake.issuer_resolver import labels, name_key

_LEGAL_FORMS = frozenset(
    [
        "ag",
        "sa",
        "spa",
        "plc",
        "nv",
        "inc",
        "corp",
        "corporation",
        "co",
        "company",
        "ltd",
        "llc",
        "gmbh",
        "se",
        "ab",
        "asa",
        "the",
    ]
)
_MAX_ALIKE = 60  # Names with the same first letters that are compared pair by pair.


class Merged(NamedTuple):
    revision: int
    moved: int
    overruled: int  # Rows that both had, with different values.


def merge_issuers(store: Store, merged: int, kept: int) -> Merged:
    """Where both have a row, the kept issuer's stands."""
    if merged == kept:
        raise InputError("Choose two different issuers.")
    with store.writing() as connection:
        columns = (*ISSUERS.columns, "written_in")
        both = read_rows(
            connection, ISSUERS, revisions.head(connection), columns, issuer_id=[merged, kept]
        )
        if len(both) < 2:
            raise InputError("One of the two is not an issuer, or has been merged already.")
        old, new = (both[both["issuer_id"] == one].iloc[0].to_dict() for one in (merged, kept))
        description = f"Merged {old['issuer']} into {new['issuer']}"
        revision = revisions.begin(connection, "edit", description)
        supersede(connection, ISSUERS, revision, both[both["issuer_id"] == merged], both[:0])
        upsert(connection, ISSUERS, revision, pd.DataFrame([_joined(old, new)]))
        earlier = [i for i, to in merges.successors(connection, revision).items() if to == merged]
        pointers = pd.DataFrame({"merged_id": [merged, *earlier], "kept_id": kept})
        upsert(connection, ISSUER_MERGES, revision, pointers)
        counts = [
            _move(connection, table, revision, merged, kept)
            for table in TABLES.values()
            if "issuer_id" in table.columns and not table.is_result and table is not ISSUERS
        ]
    return Merged(revision, *map(sum, zip(*counts, strict=True)))


def _joined(old: dict[Any, Any], new: dict[Any, Any]) -> dict[Any, Any]:
    """Whatever found either issuer finds the joined one."""
    joined = {name: new[name] or old[name] for name in ISSUERS.columns}
    own = {joined[name] for name in ("issuer", "lei", "red")}
    aliases = dict.fromkeys(text for text in (*labels(new), *labels(old)) if text not in own)
    return joined | {"aliases": "; ".join(aliases)}


def _move(
    connection: Connection, table: Versioned, revision: int, merged: int, kept: int
) -> tuple[int, int]:
    columns = (*table.columns, *SOURCE_COLUMNS, "written_in")
    old = read_rows(connection, table, revision, columns, issuer_id=merged)
    if old.empty:
        return 0, 0
    standing = read_rows(connection, table, revision, issuer_id=kept)
    moved = old.assign(issuer_id=kept).drop(columns="written_in")
    both = pd.concat([standing, moved[list(table.columns)]], ignore_index=True)
    is_taken = both.duplicated(list(table.key)).to_numpy()[len(standing) :]
    is_same = both.duplicated().to_numpy()[len(standing) :]
    supersede(connection, table, revision, old, moved[~is_taken])
    return int((~is_taken).sum()), int((is_taken & ~is_same).sum())


def _stem(name: str) -> str:
    return " ".join(word for word in name_key(name).split() if word not in _LEGAL_FORMS)


def _is_abbreviation(short: str, long: str) -> bool:
    """Word for word, as BK is of BANK."""
    letters = iter(long)
    return short[0] == long[0] and all(letter in letters for letter in short)


def similar_names(names: "pd.Series[str]") -> Iterator[tuple[Any, Any]]:
    """Pairs of index values whose names may be two spellings of one."""
    stems = names.map(_stem).sort_values()
    for _, group in stems.groupby(stems.str[:2]):
        items = [(key, stem, "".join(filter(str.isdigit, stem))) for key, stem in group.items()]
        for place, (a, one, digits) in enumerate(items, 1):
            for b, other, its_digits in items[place : place + _MAX_ALIKE]:
                if digits == its_digits and _are_alike(one, other):
                    yield a, b


def _are_alike(one: str, other: str) -> bool:
    words = one.split()
    others = other.split()
    if len(words) == len(others) > 1 and all(
        _is_abbreviation(*sorted(pair, key=len)) for pair in zip(words, others, strict=True)
    ):
        return True
    is_cut_short = len(one) >= 12 and other.startswith(one)
    matcher = SequenceMatcher(None, one, other)
    return is_cut_short or (matcher.quick_ratio() >= 0.92 and matcher.ratio() >= 0.92)
