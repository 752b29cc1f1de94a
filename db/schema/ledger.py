"""The record of what was imported and priced, and when. Times are UTC."""

import sqlalchemy as sa

from db.schema.base import metadata

facts = sa.Table(
    "facts",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("value", sa.Text, nullable=False),
)

revisions = sa.Table(
    "revisions",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("kind", sa.Text, nullable=False),  # import, edit, withdrawal or run
    sa.Column("created_at", sa.DateTime, nullable=False),
    sa.Column("description", sa.Text, nullable=False),
    sa.Column("withdrawn_in", sa.Integer),
)

sources = sa.Table(
    "sources",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("revision", sa.Integer, sa.ForeignKey("revisions.id"), nullable=False),
    sa.Column("file", sa.Text, nullable=False),
    sa.Column("sheet", sa.Text, nullable=False),
    sa.Column("sha256", sa.Text, nullable=False),
    sa.Column("layout", sa.Text, nullable=False),
    sa.Column("table_name", sa.Text, nullable=False),
    sa.Column("simulated", sa.Boolean, nullable=False),
    sa.Column("added", sa.Integer, nullable=False),
    sa.Column("changed", sa.Integer, nullable=False),
    sa.Column("unchanged", sa.Integer, nullable=False),
    sa.Column("skipped", sa.Integer, nullable=False),
)

# Runs of an earlier file's cells whose rows a later file said again.
repeats = sa.Table(
    "repeats",
    metadata,
    sa.Column("source_id", sa.Integer, sa.ForeignKey("sources.id"), nullable=False),
    sa.Column("table_name", sa.Text, nullable=False),
    sa.Column("repeated_id", sa.Integer, nullable=False),
    sa.Column("first_cell", sa.BigInteger, nullable=False),
    sa.Column("last_cell", sa.BigInteger, nullable=False),
)

# A run's rows are invisible until it has a revision, so imports need not wait for it.
runs = sa.Table(
    "runs",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("input_revision", sa.Integer, nullable=False),
    sa.Column("revision", sa.Integer, sa.ForeignKey("revisions.id"), unique=True),
    sa.Column("started_at", sa.DateTime, nullable=False),
)

run_steps = sa.Table(
    "run_steps",
    metadata,
    sa.Column("run", sa.Integer, sa.ForeignKey("runs.id"), primary_key=True),
    sa.Column("analytic", sa.Text, primary_key=True),
    sa.Column("model_version", sa.Integer, nullable=False),
    sa.Column("settings", sa.Text, nullable=False),  # JSON
    sa.Column("rows_priced", sa.Integer, nullable=False),
    sa.Column("seconds", sa.Double, nullable=False),
    sa.Column("error", sa.Text),
)

# What each revision or run touched, by subject and calendar month: the planner's input.
changes = sa.Table(
    "changes",
    metadata,
    sa.Column("table_name", sa.Text, nullable=False),
    sa.Column("written_in", sa.Integer, nullable=False),
    sa.Column("subject", sa.Text, nullable=False),
    sa.Column("first_date", sa.Date),
    sa.Column("last_date", sa.Date),
    sa.Column("rows", sa.Integer),  # Begun less ended. Blank in the entries of older versions.
    sa.Index(None, "table_name", "written_in"),
)

# What other processes are doing now, for progress bars and the health check.
activities = sa.Table(
    "activities",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("message", sa.Text, nullable=False),
    sa.Column("fraction", sa.Double, nullable=False),
    sa.Column("updated_at", sa.DateTime, nullable=False),
)
