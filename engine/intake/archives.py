"""Zip files, which Excel's workbooks are too. Nothing is ever written to disk."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from engine.errors import InputError
from engine.intake import limits

_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_DOCUMENTS = re.compile(r"(readme|licen[cs]e)\b.*|.*\.(pdf|docx?|md|html?|png|jpe?g)", re.I)
_LITTER = re.compile(r"\..*|~\$.*|__MACOSX|thumbs\.db|desktop\.ini", re.I)
_FILLED_CELL = re.compile(rb' r="([A-Z]{1,7})(\d{1,10})"[^<>]{0,200}(?<!/)>')
_CHUNK_BYTES = 4_000_000


def is_litter(name: str) -> bool:
    """What operating systems and Excel leave beside people's files."""
    return any(_LITTER.fullmatch(part) for part in PurePosixPath(name).parts if part != "..")


@contextmanager
def _opened(name: str, content: bytes) -> Iterator[zipfile.ZipFile]:
    try:
        # The directory of a zip file can by itself take many times the file's size.
        if content.count(b"PK\x01\x02") > 10 * limits.MEMBERS:
            raise InputError(f"{name}: holds more than the limit of {limits.MEMBERS:,} files.")
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if (size := sum(one.file_size for one in archive.infolist())) > limits.UNPACKED_BYTES:
                raise InputError(
                    f"{name}: unpacks to {limits.megabytes(size)}; the limit is "
                    f"{limits.megabytes(limits.UNPACKED_BYTES)}. Split the file."
                )
            if any(one.flag_bits & 1 for one in archive.infolist()):
                raise InputError(f"{name}: protected by a password. Unpack it first.")
            if any(
                one.compress_type not in (0, zipfile.ZIP_DEFLATED) for one in archive.infolist()
            ):
                raise InputError(f"{name}: not packed in the usual way (deflate). Unpack it first.")
            yield archive
    except InputError:
        raise
    except Exception as error:  # zipfile and zlib raise many kinds for a damaged file.
        raise InputError(f"{name}: not a readable Excel workbook or zip file ({error}).") from error


def is_archive(name: str, content: bytes) -> bool:
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return False
    with _opened(name, content) as archive:
        return not _WORKBOOK_PARTS.intersection(archive.namelist())


def unpack(name: str, content: bytes) -> tuple[list[tuple[str, bytes]], list[str]]:
    """The files in an archive, named `archive.zip/file.csv`, and the documents left out."""
    with _opened(name, content) as archive:
        members = [m for m in archive.infolist() if not (m.is_dir() or is_litter(m.filename))]
        if len(members) > limits.MEMBERS:
            raise InputError(f"{name}: holds more than the limit of {limits.MEMBERS:,} files.")
        files = []
        documents = []
        for member in sorted(members, key=lambda member: member.filename):
            if _DOCUMENTS.fullmatch(PurePosixPath(member.filename).name):
                documents.append(member.filename)
                continue
            limits.check_size(place := f"{name}/{member.filename}", member.file_size)
            with archive.open(member) as packed:  # No more than it declares is ever inflated.
                files.append((place, packed.read(member.file_size + 1)))
    if not files:
        raise InputError(f"{name}: there are no data files in it.")
    if nested := [place for place, inner in files if is_archive(place, inner)]:
        raise InputError(f"{nested[0]}: a zip file inside a zip file. Unpack the outer one first.")
    return files, documents


def check_workbook(name: str, content: bytes) -> None:
    """One stray cell far from the rest would have the reader allocate all that lies between."""
    cells = 0
    with _opened(name, content) as archive:
        for member in archive.infolist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member.filename):
                continue
            rows = 0
            columns = 0
            tail = b""
            with archive.open(member) as sheet:
                while chunk := sheet.read(_CHUNK_BYTES):
                    if found := _FILLED_CELL.findall(tail + chunk):
                        letters, numbers = map(set, zip(*found, strict=True))
                        rows = max(rows, *map(int, numbers))
                        columns = max(columns, *map(_column_number, letters))
                        limits.check_extent(name, rows, columns, cells)
                    tail = chunk[-250:]
            cells += rows * columns


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
