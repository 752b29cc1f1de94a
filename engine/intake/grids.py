"""A file as grids of cells: one for a text file, one for each sheet of a workbook."""

import codecs
import csv
import io
import os
import pickle
import re
import subprocess
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.errors import InputError, column_letters
from engine.intake import archives, limits
from engine.problems import Code, Note, Problem, Remedy

Cells = NDArray[np.object_]
HEADER_SEARCH_ROWS = 40
_SNIFF_ROWS = 200
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Grid:
    file: str
    sheet: str
    cells: Cells  # Texts, or a workbook's typed values. A blank cell is the empty text.
    delimiter: str = ""
    notes: tuple[Note, ...] = ()
    is_workbook: bool = False

    @property
    def place(self) -> str:
        return f"{self.file}, sheet {self.sheet}" if self.sheet else self.file

    def at(self, row: int, column: int | None = None) -> str:
        where = f"{self.place}, row {row + 1}"
        return where if column is None else f"{where}, column {column_letters(column)}"

    def texts(self, row: int) -> list[str]:
        return [" ".join(str(cell).split()) for cell in self.cells[row]]

    @cached_property
    def _top_keys(self) -> list[list[str]]:
        top = range(min(len(self.cells), HEADER_SEARCH_ROWS))
        return [[header_key(text) for text in self.texts(row)] for row in top]

    def headers(self) -> Iterator[tuple[int, list[str]]]:
        """Each row near the top that could be the header, as header keys."""
        return enumerate(map(list, self._top_keys))

    def body(self, header: int, last_header: int | None = None) -> NDArray[np.int64]:
        """The rows below the header, without blank rows, repeated headers and footnotes."""
        first = (header if last_header is None else last_header) + 1
        below = self.cells[first:]
        is_filled = below != ""
        filled = is_filled.sum(axis=1)
        for row in np.flatnonzero(filled == 1):
            if not str(below[row, is_filled[row].argmax()]).strip():
                filled[row] = 0
        is_data = filled > 0
        alike = np.flatnonzero(below[:, 0] == self.cells[header, 0])
        is_data[alike[(below[alike] == self.cells[header]).all(axis=1)]] = False
        if (self.cells[header] != "").sum() > 1:
            for row in np.flatnonzero(is_data)[::-1]:
                if filled[row] > 1 or not _is_footnote(below[row, is_filled[row].argmax()]):
                    break
                is_data[row] = False
        return np.flatnonzero(is_data) + first


def _is_footnote(cell: object) -> bool:
    """Words under a table, as opposed to what is left of a row that was cut short."""
    return (
        re.match(
            r"\s*(?:[*#(]|(?:source|quelle|note)s?\b|.*[^\W\d]{2}:)|(?:\S+\s+){4}", str(cell), re.I
        )
        is not None
    )


@lru_cache(maxsize=4096)
def header_key(text: str) -> str:
    """`Spread (bp)` and `spread_bp` are the same header."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFC", text).casefold().replace("%", "pct"))


def read_grids(name: str, content: bytes, encoding: str | None = None) -> list[Grid]:
    is_workbook = content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    grids = _read_workbook(name, content) if is_workbook else [_read_text(name, content, encoding)]
    if grids := [grid for grid in grids if grid.cells.size]:
        return grids
    raise InputError(f"{name}: the file is empty.")


def _read_workbook(name: str, content: bytes) -> list[Grid]:
    if content.startswith(b"PK"):
        archives.check_workbook(name, content)
    # -P keeps this package's modules from standing in for the standard library's.
    program = [sys.executable, "-P", str(Path(__file__).with_name("sheet_reader.py"))]
    try:
        reading = subprocess.run(
            [*program, str(limits.workbook_memory(len(content)))],
            input=content,
            capture_output=True,
            timeout=limits.WORKBOOK_SECONDS,
            check=True,
            # Both would reserve memory that counts against the limit.
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "RUST_BACKTRACE": "0"},
        )
        sheets = pickle.loads(reading.stdout)
    except subprocess.SubprocessError:
        sheets = "it is damaged, or takes too much memory or time"
    if isinstance(sheets, str):
        raise InputError(f"{name}: not a readable Excel workbook ({sheets}).")
    return [Grid(name, s, np.array(rows, object), is_workbook=True) for s, rows in sheets.items()]


def _decode(name: str, content: bytes, encoding: str | None) -> tuple[str, tuple[Note, ...]]:
    """The text, and a note if its encoding had to be assumed."""
    marked = next((codec for mark, codec in _MARKED_ENCODINGS if content.startswith(mark)), None)
    if not marked and content[:200].count(0) > len(content[:200]) / 3:
        marked = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return content.decode(marked or encoding or "utf-8"), ()
    except LookupError as error:
        problem = Problem(Code.BAD_OPTION, f"there is no text encoding called {encoding}")
        raise InputError(problem.advise(Remedy.CORRECT_ENCODING)) from error
    except UnicodeError as error:
        if marked or encoding:
            raise InputError(f"{name}: not valid {marked or encoding} text ({error}).") from error
        stray_row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
    accents = re.sub(r"[\0-\x7f]+", "", content.decode(errors="replace"))
    if b"\0" not in content and 2 * accents.count("\ufffd") <= len(accents):
        raise InputError(
            f"{name}, row {stray_row}: a byte that is not UTF-8, in a file that otherwise is."
        )
    # One accent in a page of numbers is too little to detect from, so Western text comes first.
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", content):
        note = Problem(Code.UNKNOWN_ENCODING, "read as Windows-1252")
        return content.decode("cp1252"), (note.advise(Remedy.GIVE_OTHER_ENCODING),)
    import charset_normalizer  # Seldom needed, and 3 MB.

    guess = charset_normalizer.from_bytes(content[:100_000]).best()
    if guess is None or b"\0" in content:
        raise InputError(f"{name}: neither text nor an Excel workbook.")
    problem = Problem(Code.UNKNOWN_ENCODING, "not UTF-8", place=name)
    raise InputError(problem.advise(Remedy.GIVE_ENCODING, value=guess.encoding))


def _sniff(head: str) -> tuple[str, int]:
    """The delimiter that splits most lines alike, and the widest row under it."""
    best = (0, ",", 1)
    for delimiter in "\t;|,":
        rows = csv.reader(io.StringIO(head, newline=""), delimiter=delimiter)
        widths = Counter(len(row) for row in islice(rows, _SNIFF_ROWS))
        alike = max((count for width, count in widths.items() if width > 1), default=0)
        if alike > best[0]:
            best = (alike, delimiter, max(widths))
    return best[1:]


def _read_text(name: str, content: bytes, encoding: str | None) -> Grid:
    text, notes = _decode(name, content, encoding)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{name}: neither text nor an Excel workbook.")
    if not text.strip():
        return Grid(name, "", np.empty((0, 0), dtype=object))
    try:
        delimiter, width = _sniff(text[:2_000_000])
        limits.check_extent(name, max(text.count("\n"), text.count("\r")), width)
        encoded = text.encode()
        source = io.BytesIO(content if encoded == content else encoded)
        del text, encoded  # Each is as large as the file.
        table = pd.read_csv(
            source,
            sep=delimiter,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (pd.errors.ParserError, csv.Error) as error:
        if long := re.search(r"line (\d+), saw (\d+)", str(error)):
            cause = f"row {long[1]}: {long[2]} cells, more than the rows above have"
        elif unclosed := re.search(r"starting at row (\d+)", str(error)):
            cause = f"row {int(unclosed[1]) + 1}: a quotation mark is never closed"
        else:
            cause = f"not readable as a table ({error})"
        raise InputError(f"{name}, {cause}.") from error
    return Grid(name, "", table.to_numpy(), delimiter, notes)
