"""Stored moves: packed a month to a row, and read back a move to a row.

An item is an instrument's lasting name: see `engine.market.instruments`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import orjson
import pandas as pd

from db.frames import each_row
from db.merges import successors
from db.reading import Reader
from db.schema.alerts import MOVE_LISTS, MOVE_SCORES, SCORE_POOLS
from db.schema.market import ISSUERS, SERIES
from db.schema.public import CURVE_SPREADS
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS
from engine.analytics.cds.contracts import BENCHMARK_TENOR, contract_label
from engine.analytics.spreads.levels import (
    BOND_MEASURES,
    bond_labels,
    covered_curve_name,
    read_bonds,
)
from engine.market.arrays import Bools, Floats, Ints, dates, days, floats, group_starts, ints
from engine.market.instruments import (
    BondId,
    CdsId,
    CurvePointId,
    issuer_item,
    issuer_of,
    join_item,
    parse_instrument,
    split_item,
    with_issuer,
)
from engine.models.surveillance.scores import (
    BAND_RATE,
    BORROWED,
    STATUSES,
    is_unusual,
    judged_by_rank,
    ranks_among,
    t_threshold,
)
from engine.models.surveillance.tracks import ENTRY

TENOR = BENCHMARK_TENOR
SOURCES = {"cds": CDS_HAZARDS, "bond": BOND_SPREADS, "series": SERIES, "curve": CURVE_SPREADS}
BASES = (*(basis for _, _, basis in BOND_MEASURES["z"]), "As quoted")
IN_LOGS = ("cds", "series")  # Bond and curve spreads cross zero.
JUDGED = ("score", "rank", "pool", "nu")
_DIGITS = {"low_bp": 3, "high_bp": 3, "nu": 3}
_INTEGER_LISTS = ("day", "basis", "usual_gap", "rank", "pool", "status")
_BLOCKS_PER_PARSE = 1_000  # As Python numbers they take four times the memory.
_MAX_ISINS_IN_QUERY = 500
_INSTRUMENT_COLUMNS = ["source", "contract", "issuer_id", "market"]


def month_end(day: date) -> date:
    last: date = (np.datetime64(day, "M") + 1 - np.timedelta64(1, "D")).item()
    return last


def _as_lists(values: np.ndarray, start: Ints) -> list[str]:
    """Each run of the values as JSON. They are written at once and cut up, which is faster."""
    text = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)
    commas = np.flatnonzero(np.frombuffer(text, np.uint8) == ord(","))
    cuts = np.concatenate(([0], commas, [len(text) - 1]))[start].tolist()
    whole = text.decode()
    return [f"[{whole[a + 1 : b]}]" for a, b in pairwise(cuts)]


def pack(
    instruments: Sequence[Sequence[Any]], entries: Sequence[Floats], first: date
) -> pd.DataFrame:
    """Rows of move_scores from the month of `first`, for instruments with _INSTRUMENT_COLUMNS."""
    table = np.hstack(entries)
    owner = np.repeat(np.arange(len(instruments)), [one.shape[1] for one in entries])
    is_kept = table[0] >= days([first.replace(day=1)])[0]
    lists = dict(zip(ENTRY, table[:, is_kept], strict=True))
    owner = owner[is_kept]
    month = dates(ints(lists["day"])).astype("datetime64[M]")
    lists["day"] -= days(month) - 1
    lists["basis"] %= len(BASES)  # The rest tells one origin from another.
    start = group_starts(owner, month)
    packed = {
        name: _as_lists(
            ints(one) if name in _INTEGER_LISTS else floats(one.round(_DIGITS.get(name, 4))), start
        )
        for name, one in lists.items()
    }
    columns = dict(
        zip(_INSTRUMENT_COLUMNS, np.array(instruments, object)[owner[start[:-1]]].T, strict=True)
    )
    rows = pd.DataFrame(columns | packed, dtype=object)
    return rows.assign(date=dates(month[start[:-1]] + 1) - 1, moves=np.diff(start))


@dataclass(frozen=True)
class Moves:
    """Entries by instrument and day. Each is a move, or an instrument's first quote."""

    instruments: pd.DataFrame  # item, source, contract, issuer_id, market and group
    instrument: Ints
    day: Ints
    columns: dict[str, np.ndarray]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def only(self, rows: np.ndarray) -> "Moves":
        columns = {name: column[rows] for name, column in self.columns.items()}
        return Moves(self.instruments, self.instrument[rows], self.day[rows], columns)

    def each(self, name: str) -> np.ndarray:
        """A column of the instruments, for every entry."""
        return np.asarray(self.instruments[name].to_numpy()[self.instrument])

    def unusual(self, rate_pct: Floats | float) -> Bools:
        return is_unusual(self["score"], self["rank"], self["pool"], self["nu"], rate_pct / 100)

    @cached_property
    def is_last(self) -> Bools:
        return np.append(np.diff(self.instrument) != 0, True)[: len(self.day)]

    @cached_property
    def calendar(self) -> tuple[Ints, Ints]:
        """The days with an entry, and each entry's place among them."""
        first = self.day.min(initial=2**31)
        is_present = np.bincount(self.day - first) > 0
        return first + np.flatnonzero(is_present), (is_present.cumsum() - 1)[self.day - first]

    @cached_property
    def gap_days(self) -> Floats:
        """Since each entry's instrument had its last one; NaN for its first."""
        follows = np.diff(self.instrument, prepend=-1) == 0
        return np.where(follows, np.diff(self.day, prepend=0), np.nan)

    def table(self, name: str) -> Floats:
        """Days by instruments."""
        cells = np.full((len(self.calendar[0]), len(self.instruments)), np.nan)
        cells[self.calendar[1], self.instrument] = self[name]
        return cells

    def issuers_per_day(self, wanted: Bools) -> Ints:
        """For each day of the calendar, the issuers with a wanted entry. A series counts as one."""
        group, groups = pd.factorize(self.instruments["group"])
        has_one = np.zeros((len(self.calendar[0]), len(groups)), bool)
        has_one[self.calendar[1][wanted], group[self.instrument[wanted]]] = True
        return np.asarray(has_one.sum(axis=1))

    def frame(self) -> pd.DataFrame:
        who = {name: self.each(name) for name in ("item", "issuer_id", "market", "group")}
        rows = pd.DataFrame({"date": dates(self.day), **who, **self.columns})
        for name, words in (("status", STATUSES), ("basis", BASES)):
            if name in rows:
                rows[name] = np.array(words, object)[self[name]]
        return rows


def unpack(blocks: pd.DataFrame, first: date | None = None, last: date | None = None) -> Moves:
    pairs = zip(blocks["source"].tolist(), blocks["contract"].tolist(), strict=True)
    item = np.array([join_item(source, contract) for source, contract in pairs], object)
    code, items = pd.factorize(item, sort=True)
    order = np.lexsort((days(blocks["date"]), code))
    code = code[order]
    counts = blocks["moves"].to_numpy(np.int64)[order]
    latest = order[group_starts(code)[1:] - 1]
    instruments = (
        blocks[_INSTRUMENT_COLUMNS]
        .iloc[latest]
        .reset_index(drop=True)
        .astype({"issuer_id": "int64"})
    )
    groups = map(group_of, items, instruments["issuer_id"])
    instruments = instruments.assign(item=items, group=np.array(list(groups), object))

    def joined(name: str) -> np.ndarray:
        texts = blocks[name].to_numpy()[order]
        done = 0
        values = np.empty(counts.sum(), np.int64 if name in _INTEGER_LISTS else float)
        for begin in range(0, len(texts), _BLOCKS_PER_PARSE):
            some = orjson.loads("".join(texts[begin:][:_BLOCKS_PER_PARSE]).replace("][", ","))
            values[done : done + len(some)] = some
            done += len(some)
        return values

    month = days(blocks["date"].to_numpy()[order].astype("datetime64[M]"))
    day = np.repeat(month - 1, counts) + joined("day")
    lowest, highest = days([first or date.min, last or date.max])
    is_inside = (day >= lowest) & (day <= highest)
    kept: Any = slice(None) if is_inside.all() else is_inside
    columns = {name: joined(name)[kept] for name in MOVE_LISTS[1:] if name in blocks}
    return Moves(instruments, np.repeat(code, counts)[kept], day[kept], columns)


def read_moves(
    reader: Reader, lists: Iterable[str], first: date | None, last: date | None, **where: Any
) -> Moves:
    """Ranks and bands come with what a short history borrows from its peers."""
    wanted = set(lists)
    if wanted & {"rank", "pool", "low_bp", "high_bp"}:
        wanted |= {*JUDGED, "status"}
    if wanted & {"low_bp", "high_bp"}:
        wanted |= {"low_bp", "high_bp"}
    columns = [
        "date",
        *_INSTRUMENT_COLUMNS,
        "moves",
        "day",
        *(name for name in MOVE_LISTS if name in wanted),
    ]
    blocks = reader.rows(MOVE_SCORES, columns, first, last and month_end(last), **where)
    moves = unpack(blocks, first, last)
    return with_borrowed_ranks(reader, moves) if "rank" in wanted else moves


def week_start(day: Ints) -> Ints:
    return day - (day + 3) % 7


def _widen_band(moves: Moves, rows: Ints, pool: Floats, *, in_logs: bool) -> None:
    """From the Student-t quantiles to the pool's."""
    band = np.array([moves["low_bp"][rows], moves["high_bp"][rows]])
    is_log = in_logs & (band[0] > 0)
    band[:, is_log] = np.log(band[:, is_log])
    deviation = (band[1] - band[0]) / 2 / t_threshold(moves["nu"][rows], BAND_RATE)
    [ranks] = judged_by_rank(floats([len(pool)]), BAND_RATE)
    band = band.mean(axis=0) + deviation * pool[[ranks - 1, -ranks], None]
    band[:, is_log] = np.exp(band[:, is_log])
    moves["low_bp"][rows], moves["high_bp"][rows] = band.round(_DIGITS["low_bp"])


def with_borrowed_ranks(reader: Reader, moves: Moves) -> Moves:
    """A score without a pool of its own is ranked in its market's pool for that week."""
    short = np.flatnonzero((moves["pool"] == 0) & ~np.isnan(moves["score"]))
    if not len(short):
        return moves
    week = week_start(moves.day[short])
    market = moves.instruments["market"].to_numpy()[moves.instrument[short]]
    places = pd.DataFrame({"week": week, "market": market}).groupby(["week", "market"]).indices
    pools = reader.rows(SCORE_POOLS, None, *dates([week.min(), week.max()]))
    for monday, name, text in zip(
        days(pools["date"]), pools["market"], pools["scores"], strict=True
    ):
        if (monday, name) in places:
            rows = short[places[monday, name]]
            pool = floats(orjson.loads(text))
            moves["rank"][rows] = ranks_among(pool, moves["score"][rows])
            moves["pool"][rows] = len(pool)
            moves["status"][rows] = BORROWED
            if "low_bp" in moves.columns:
                _widen_band(moves, rows, pool, in_logs=name in IN_LOGS)
    return moves


def group_of(item: str, issuer_id: float) -> str:
    """An issuer's instruments count as one, and so do a curve's tenors."""
    if issuer_id > 0:
        return issuer_item(int(issuer_id))
    instrument = parse_instrument(item)
    return instrument.curve_item if isinstance(instrument, CurvePointId) else item


def _successors(reader: Reader) -> dict[int, int]:
    with reader.store.reading() as connection:
        return successors(connection, reader.snapshot.inputs)


def after_merges(reader: Reader, items: Iterable[str]) -> list[str]:
    """With the ids of merged issuers replaced by those that were kept."""
    kept = _successors(reader)
    if not kept:
        return list(items)

    def current(item: str) -> str:
        issuer_id = issuer_of(item)
        if issuer_id is None or issuer_id not in kept:
            return item
        return with_issuer(item, kept[issuer_id])

    return [current(item) for item in items]


def merged_issuers(reader: Reader, issuer_id: int) -> list[int]:
    """The issuer, and those that were merged into it."""
    return [issuer_id, *(old for old, kept in _successors(reader).items() if kept == issuer_id)]


def before_merges(reader: Reader, item: str) -> list[str]:
    """The item, and those that it has come to stand for."""
    issuer_id = issuer_of(item)
    if issuer_id is None:
        return [item]
    return [with_issuer(item, one) for one in merged_issuers(reader, issuer_id)]


def describe(reader: Reader, items: Iterable[str]) -> pd.DataFrame:
    """By item: issuer_id, its `name`, the instrument's `label`, and the `subject` of its alerts."""
    wanted = {item: parse_instrument(item) for item in items}
    isins = [one.isin for one in wanted.values() if isinstance(one, BondId)]
    bonds = {}
    if isins:
        terms = read_bonds(reader, isin=isins if len(isins) < _MAX_ISINS_IN_QUERY else None)
        rows = terms[["isin", "issuer_id", "kind"]].assign(label=bond_labels(terms))
        bonds = {row.isin: row for row in each_row(rows)}
    names = dict(reader.rows(ISSUERS, ["issuer_id", "issuer"]).to_numpy()) if wanted else {}

    def described(item: str) -> tuple[int, str, str, str]:
        match wanted[item]:
            case CdsId(issuer_id, contract):
                name = names.get(issuer_id, f"Issuer {issuer_id}")
                words = contract_label(contract.currency, contract.seniority, contract.clause)
                label = f"{name} CDS {TENOR} {words}"
                return issuer_id, name, label, label
            case BondId(isin) if isin in bonds:
                bond = bonds[isin]
                name = names[int(bond.issuer_id)]
                label = f"{name} {bond.kind.replace('_', ' ')} {bond.label}"
                return int(bond.issuer_id), name, label, isin
            case CurvePointId(currency, curve, tenor):
                name = covered_curve_name(currency, curve)
                return 0, name, f"{name} {tenor}", f"{name} {tenor}"
        _, subject = split_item(item)
        return 0, subject, subject, subject

    columns = ["issuer_id", "name", "label", "subject"]
    return pd.DataFrame(map(described, wanted), pd.Index(list(wanted), dtype=object), columns)
