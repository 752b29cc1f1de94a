"""Add sources, held quotes and daily summaries"""

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"

_SCREENING = {"held": sa.Text, "confirmed": sa.Boolean}
_COLUMNS: dict[str, Mapping[str, Any]] = {
    "bonds": {"redeemed": sa.Date, **_SCREENING},
    "bond_quotes": _SCREENING,
    "cds_quotes": _SCREENING,
    "curves": _SCREENING,
    "series": _SCREENING,
    "bond_spreads": {"left_out": sa.Text, "source": sa.Text},
    "cds_hazards": {"left_out": sa.Text, "source": sa.Text, "preference": sa.Integer},
    "issuer_hazards": {"bonds_left_out": sa.Integer},
    "packed_levels": {"marks": sa.LargeBinary},
    "spread_indices": {"median_bp": sa.Double, "usable": sa.Integer, "left_out": sa.Integer},
    "alerts": {
        "superseded": sa.Boolean,
        "is_repeat": sa.Boolean,
        "market": sa.Text,
        "change_bp": sa.Double,
    },
}
_SUMMARY_COUNTS = (
    "moves_scored",
    "credit_alerts",
    "issuers_moved",
    "issuers_wider",
    "issuers_alerted_wider",
    "issuers_alerted_tighter",
    "issuers_scored",
    "issuers_ranked",
    "issuers_stressed",
)


def _widen_key(table: str, column: sa.Column[Any], key: list[str]) -> None:
    """SQLite can change a key only by copying the table.

    Its columns must come first there, or the integrity check of version 3.40 reports blanks.
    """
    is_sqlite = op.get_bind().dialect.name == "sqlite"
    after = key[key.index(column.name) - 1] if is_sqlite else None
    with op.batch_alter_table(
        table,
        recreate="always" if is_sqlite else "never",
        table_kwargs={"sqlite_with_rowid": "written_in" not in key},
    ) as batch:
        batch.add_column(column, insert_after=after)
        batch.drop_constraint(f"pk_{table}", type_="primary")
        batch.create_primary_key(f"pk_{table}", key)


def _create(
    name: str, key: Mapping[str, Any], values: Mapping[str, Any], *, is_input: bool = False
) -> None:
    sources = ("source_id", "source_row", "source_column") if is_input else ()
    op.create_table(
        name,
        *(sa.Column(column, kind, nullable=False) for column, kind in key.items()),
        sa.Column("written_in", sa.Integer(), nullable=False),
        sa.Column("replaced_in", sa.Integer(), nullable=True),
        *(sa.Column(column, kind, nullable=True) for column, kind in values.items()),
        *(sa.Column(column, sa.Integer(), nullable=True) for column in sources),
        sa.PrimaryKeyConstraint(*key, "written_in", name=op.f(f"pk_{name}")),
        sqlite_with_rowid=False,
    )


def _source() -> sa.Column[str]:
    return sa.Column("source", sa.Text(), nullable=False, server_default="")


def _sequence() -> sa.Column[int]:
    return sa.Column("sequence", sa.Integer(), nullable=False, server_default="0")


def _hold_the_commonest_mistakes() -> None:
    """Stored rows never passed the import's checks. Earlier results are not touched."""
    op.execute("UPDATE cds_quotes SET held = 'zero_spread' WHERE spread_bp = 0")
    is_sqlite = op.get_bind().dialect.name == "sqlite"
    lately = "date(bond_quotes.date, '-35 days')" if is_sqlite else "bond_quotes.date - 35"
    op.execute(
        "UPDATE bond_quotes SET held = 'price_unit' WHERE clean_price < 2 AND ("
        "SELECT earlier.clean_price FROM bond_quotes AS earlier "
        "WHERE earlier.isin = bond_quotes.isin AND earlier.date < bond_quotes.date "
        f"AND earlier.date >= {lately} "
        "AND earlier.replaced_in IS NULL AND earlier.clean_price >= 2 "
        "ORDER BY earlier.date DESC LIMIT 1) BETWEEN 80 * clean_price AND 125 * clean_price"
    )


def upgrade() -> None:
    op.drop_index("ix_bond_quotes_untraded", "bond_quotes")
    for table, columns in _COLUMNS.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind, nullable=True))

    contract = ["issuer_id", "tenor", "currency", "seniority", "clause"]
    alert = ["date", "item", "rule", "sequence"]
    _widen_key("bond_quotes", _source(), ["date", "isin", "source", "written_in"])
    _widen_key("cds_quotes", _source(), ["date", *contract, "source", "written_in"])
    _widen_key("alerts", _sequence(), [*alert, "written_in"])
    _widen_key("alert_cases", _sequence(), alert)
    op.add_column("alert_events", _sequence())
    op.execute("UPDATE alerts SET superseded = false, is_repeat = false")

    _hold_the_commonest_mistakes()
    for table in ("bond_quotes", "cds_quotes", "curves", "series"):
        is_held = sa.text("held IS NOT NULL")
        op.create_index(
            f"ix_{table}_held",
            table,
            ["held", "date"],
            sqlite_where=is_held,
            postgresql_where=is_held,
        )

    by_market = {"date": sa.Date, "market": sa.Text}
    _create("quote_sources", {"source": sa.Text}, {"position": sa.Integer}, is_input=True)
    _create(
        "waiting_files",
        {"upload": sa.Integer},
        {"noticed": sa.Date, "file": sa.Text, "cause": sa.Text, "rows_waiting": sa.Integer},
        is_input=True,
    )
    _create(
        "market_days",
        by_market,
        {"quoted": sa.Integer, "is_market_day": sa.Boolean, "has_moved": sa.Boolean},
    )
    _create("score_pools", by_market, {"scores": sa.Text})
    _create(
        "daily_summary",
        {"date": sa.Date},
        dict.fromkeys(("verdict", "headline", "message"), sa.Text)
        | {"chance_alerts": sa.Double}
        | dict.fromkeys(_SUMMARY_COUNTS, sa.Integer),
    )
