"""Add fair values, hazard drivers and implied recoveries"""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "fair_values",
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("currency", sa.Text(), nullable=False),
        sa.Column("pooling", sa.Text(), nullable=False),
        sa.Column("pool", sa.Text(), nullable=False),
        sa.Column("written_in", sa.Integer(), nullable=False),
        sa.Column("replaced_in", sa.Integer(), nullable=True),
        sa.Column("fair_price", sa.Double(), nullable=True),
        sa.Column("cheap_bp", sa.Double(), nullable=True),
        sa.Column("bonds", sa.Integer(), nullable=True),
        sa.Column("weeks", sa.Integer(), nullable=True),
        sa.Column("l0", sa.Double(), nullable=True),
        sa.Column("l1", sa.Double(), nullable=True),
        sa.Column("l2", sa.Double(), nullable=True),
        sa.Column("l0_error", sa.Double(), nullable=True),
        sa.Column("l1_error", sa.Double(), nullable=True),
        sa.Column("l2_error", sa.Double(), nullable=True),
        sa.Column("price_rmse", sa.Double(), nullable=True),
        sa.Column("spread_rmse_bp", sa.Double(), nullable=True),
        sa.Column("negative_share", sa.Double(), nullable=True),
        sa.Column("a", sa.Double(), nullable=True),
        sa.Column("sigma_r", sa.Double(), nullable=True),
        sa.Column("sigma_m", sa.Double(), nullable=True),
        sa.Column("phi", sa.Double(), nullable=True),
        sa.Column("z", sa.Double(), nullable=True),
        sa.Column("z_start", sa.Date(), nullable=True),
        sa.Column("equity_index", sa.Text(), nullable=True),
        sa.Column("curve", sa.Text(), nullable=True),
        sa.Column("curve_name", sa.Text(), nullable=True),
        sa.Column("status", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint(
            "date", "currency", "pooling", "pool", "written_in", name=op.f("pk_fair_values")
        ),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "hazard_drivers",
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("currency", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("country", sa.Text(), nullable=False),
        sa.Column("factor", sa.Text(), nullable=False),
        sa.Column("written_in", sa.Integer(), nullable=False),
        sa.Column("replaced_in", sa.Integer(), nullable=True),
        sa.Column("coefficient_bp", sa.Double(), nullable=True),
        sa.Column("t", sa.Double(), nullable=True),
        sa.Column("importance", sa.Double(), nullable=True),
        sa.Column("adjusted_r2", sa.Double(), nullable=True),
        sa.Column("bonds", sa.Integer(), nullable=True),
        sa.Column("days", sa.Integer(), nullable=True),
        sa.Column("source", sa.Text(), nullable=True),
        sa.Column("status", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint(
            "date",
            "currency",
            "kind",
            "country",
            "factor",
            "written_in",
            name=op.f("pk_hazard_drivers"),
        ),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "implied_recoveries",
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("currency", sa.Text(), nullable=False),
        sa.Column("issuer_id", sa.Integer(), nullable=False),
        sa.Column("written_in", sa.Integer(), nullable=False),
        sa.Column("replaced_in", sa.Integer(), nullable=True),
        sa.Column("covered_bp", sa.Double(), nullable=True),
        sa.Column("senior_bp", sa.Double(), nullable=True),
        sa.Column("ratio", sa.Double(), nullable=True),
        sa.Column("covered_recovery_pct", sa.Double(), nullable=True),
        sa.Column("senior_recovery_pct", sa.Double(), nullable=True),
        sa.Column("hazard_pct", sa.Double(), nullable=True),
        sa.Column("covered_bonds", sa.Integer(), nullable=True),
        sa.Column("senior_bonds", sa.Integer(), nullable=True),
        sa.Column("covered_years", sa.Double(), nullable=True),
        sa.Column("senior_years", sa.Double(), nullable=True),
        sa.Column("covered_rmse", sa.Double(), nullable=True),
        sa.Column("senior_rmse", sa.Double(), nullable=True),
        sa.Column("curve", sa.Text(), nullable=True),
        sa.Column("status", sa.Text(), nullable=True),
        sa.Column("other_caveats", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint(
            "date", "currency", "issuer_id", "written_in", name=op.f("pk_implied_recoveries")
        ),
        sqlite_with_rowid=False,
    )
