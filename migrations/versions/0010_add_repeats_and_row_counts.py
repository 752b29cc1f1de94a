"""Add repeats and row counts"""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.create_table(
        "status_counts",
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("results", sa.Text(), nullable=False),
        sa.Column("curve", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("written_in", sa.Integer(), nullable=False),
        sa.Column("replaced_in", sa.Integer(), nullable=True),
        sa.Column("quotes", sa.Integer(), nullable=True),
        sa.PrimaryKeyConstraint(
            "date", "results", "curve", "status", "written_in", name=op.f("pk_status_counts")
        ),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "repeats",
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("table_name", sa.Text(), nullable=False),
        sa.Column("repeated_id", sa.Integer(), nullable=False),
        sa.Column("first_cell", sa.BigInteger(), nullable=False),
        sa.Column("last_cell", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["source_id"], ["sources.id"], name=op.f("fk_repeats_source_id")),
    )
    op.add_column("changes", sa.Column("rows", sa.Integer(), nullable=True))
