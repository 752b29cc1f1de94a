"""Add packed levels"""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.create_table(
        "packed_levels",
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("market", sa.Text(), nullable=False),
        sa.Column("written_in", sa.Integer(), nullable=False),
        sa.Column("replaced_in", sa.Integer(), nullable=True),
        sa.Column("instruments", sa.Text(), nullable=True),
        sa.Column("spreads_bp", sa.LargeBinary(), nullable=True),
        sa.Column("quotes", sa.LargeBinary(), nullable=True),
        sa.PrimaryKeyConstraint("date", "market", "written_in", name=op.f("pk_packed_levels")),
        sqlite_with_rowid=False,
    )
