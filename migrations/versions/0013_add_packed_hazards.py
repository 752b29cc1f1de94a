"""Add packed hazards and an index of untraded quotes"""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.create_table(
        "packed_hazards",
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("tenor", sa.Text(), nullable=False),
        sa.Column("written_in", sa.Integer(), nullable=False),
        sa.Column("replaced_in", sa.Integer(), nullable=True),
        sa.Column("contracts", sa.Text(), nullable=True),
        sa.Column("figures", sa.LargeBinary(), nullable=True),
        sa.PrimaryKeyConstraint("date", "tenor", "written_in", name=op.f("pk_packed_hazards")),
        sqlite_with_rowid=False,
    )
    op.create_index(
        "ix_bond_quotes_untraded",
        "bond_quotes",
        ["date", "isin", "written_in", "replaced_in", "traded"],
        sqlite_where=sa.text("traded = 0"),
        postgresql_where=sa.text("traded = false"),
    )
