"""Add deals and default rates"""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.create_table(
        "deals",
        sa.Column("deal", sa.Text(), nullable=False),
        sa.Column("tranche", sa.Text(), nullable=False),
        sa.Column("written_in", sa.Integer(), nullable=False),
        sa.Column("replaced_in", sa.Integer(), nullable=True),
        sa.Column("attach_pct", sa.Double(), nullable=True),
        sa.Column("detach_pct", sa.Double(), nullable=True),
        sa.Column("rating", sa.Text(), nullable=True),
        sa.Column("coupon_pct", sa.Double(), nullable=True),
        sa.Column("market_spread_bp", sa.Double(), nullable=True),
        sa.Column("senior", sa.Boolean(), nullable=True),
        sa.Column("held_pct", sa.Double(), nullable=True),
        sa.Column("years", sa.Double(), nullable=True),
        sa.Column("rate_pct", sa.Text(), nullable=True),
        sa.Column("notional", sa.Double(), nullable=True),
        sa.Column("aggregation", sa.Text(), nullable=True),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("loss_law", sa.Text(), nullable=True),
        sa.Column("loss_pct", sa.Text(), nullable=True),
        sa.Column("rho", sa.Text(), nullable=True),
        sa.Column("location_pct", sa.Text(), nullable=True),
        sa.Column("xi", sa.Text(), nullable=True),
        sa.Column("beta", sa.Text(), nullable=True),
        sa.Column("s", sa.Text(), nullable=True),
        sa.Column("pool_rw_pct", sa.Double(), nullable=True),
        sa.Column("arrears_pct", sa.Double(), nullable=True),
        sa.Column("unknown_pct", sa.Double(), nullable=True),
        sa.Column("maturity_years", sa.Double(), nullable=True),
        sa.Column("sts", sa.Boolean(), nullable=True),
        sa.Column("resecuritisation", sa.Boolean(), nullable=True),
        sa.Column("auto_or_lease", sa.Boolean(), nullable=True),
        sa.Column("k_irb_pct", sa.Double(), nullable=True),
        sa.Column("pd_pct", sa.Double(), nullable=True),
        sa.Column("lgd_pct", sa.Double(), nullable=True),
        sa.Column("names", sa.Double(), nullable=True),
        sa.Column("largest_pct", sa.Double(), nullable=True),
        sa.Column("retail_share_pct", sa.Double(), nullable=True),
        sa.Column("irb_share_pct", sa.Double(), nullable=True),
        sa.Column("removed", sa.Boolean(), nullable=True),
        sa.Column("source_id", sa.Integer(), nullable=True),
        sa.Column("source_row", sa.Integer(), nullable=True),
        sa.Column("source_column", sa.Integer(), nullable=True),
        sa.PrimaryKeyConstraint("deal", "tranche", "written_in", name=op.f("pk_deals")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "default_rates",
        sa.Column("rating", sa.Text(), nullable=False),
        sa.Column("years", sa.Double(), nullable=False),
        sa.Column("written_in", sa.Integer(), nullable=False),
        sa.Column("replaced_in", sa.Integer(), nullable=True),
        sa.Column("default_pct", sa.Double(), nullable=True),
        sa.Column("source_id", sa.Integer(), nullable=True),
        sa.Column("source_row", sa.Integer(), nullable=True),
        sa.Column("source_column", sa.Integer(), nullable=True),
        sa.PrimaryKeyConstraint("rating", "years", "written_in", name=op.f("pk_default_rates")),
        sqlite_with_rowid=False,
    )
