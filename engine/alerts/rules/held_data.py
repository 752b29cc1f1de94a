"""Rules on data that waits for a person: held rows, and the watched folder's files."""

from collections.abc import Iterator

from db.frames import each_row
from db.schema.alerts import WAITING_FILES
from db.schema.market import BONDS
from engine.alerts.settings import Setting
from engine.alerts.targets import HeldQuote, WaitingFile
from engine.alerts.watch import Finding, Rule, Scope
from engine.analytics.quotes.held import read_held
from engine.intake.hold_reasons import HOLD_REASONS
from engine.intake.holding import SCALES

HELD_QUOTE = "held_quote"
REFUSED_FILE = "refused_file"


def _held(scope: Scope, _setting: Setting) -> Iterator[Finding]:
    rows = read_held(scope.reader, scope.first, scope.last).dropna(subset="date")
    for row in each_row(rows):
        yield Finding(
            date=row.date.date(),
            item=f"{row.table}:{row.key}",
            subject=row.instrument,
            severity="medium",
            value=row.value,
            message=(
                f"{row.instrument} is held: {row.value:g} is {HOLD_REASONS[row.held]}. It counts "
                "nowhere until it is confirmed or corrected."
            ),
            target=HeldQuote(row.key),
            issuer_id=int(row.issuer_id) if row.issuer_id > 0 else 0,
        )


def _waiting(scope: Scope, _setting: Setting) -> Iterator[Finding]:
    for row in each_row(scope.reader.rows(WAITING_FILES)):
        count = int(row.rows_waiting)
        rows = "1 row waits" if count == 1 else f"{count:,} rows wait"
        state = f"was imported, but {rows}" if count else "was refused, and none of it is stored"
        yield Finding(
            date=row.noticed.date(),
            item=f"upload:{row.upload}",
            subject=row.file,
            severity="medium",
            value=row.rows_waiting,
            message=f"{row.file} {state}. {row.cause}",
            target=WaitingFile(int(row.upload)),
        )


RULES = [
    Rule(
        HELD_QUOTE,
        "Held quote",
        "An imported figure looks like a wrong unit or an empty cell, and is held.",
        reads=(*SCALES, BONDS),
        find=_held,
        was_watched=lambda scope, finding: True,
        is_about_data=True,
        is_one_item_per_day=True,
    ),
    Rule(
        REFUSED_FILE,
        "Refused file",
        "A file in the watched folder was refused, or some of its rows were.",
        reads=(WAITING_FILES,),
        find=_waiting,
        is_about_data=True,
        is_news_at_once=True,
    ),
]
