"""Long computations that people have asked for."""

import sqlalchemy as sa

from db.schema.base import metadata

tasks = sa.Table(
    "tasks",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("title", sa.Text, nullable=False),
    sa.Column("address", sa.Text, nullable=False),  # Of the page that shows the result.
    sa.Column("arguments", sa.Text, nullable=False),  # JSON
    sa.Column("digest", sa.Text, nullable=False, index=True),  # Of the kind and the arguments.
    sa.Column("created_at", sa.DateTime, nullable=False),
    # queued, then running, then done or failed; or cancelled
    sa.Column("state", sa.Text, nullable=False, index=True),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("fraction", sa.Double, nullable=False),
    sa.Column("result", sa.Text),  # JSON, or why it failed.
)
