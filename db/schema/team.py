"""Who may sign in, what they changed, and the views that they saved. Times are UTC."""

import sqlalchemy as sa

from db.schema.base import metadata

# A user is disabled, never deleted: the audit trail names them, and the store stays closed.
users = sa.Table(
    "users",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("role", sa.Text, nullable=False),  # desk, supervisor or admin
    sa.Column("password_hash", sa.Text),
    sa.Column("identity", sa.Text, unique=True),  # An OpenID provider, and its id for them.
    sa.Column("is_enabled", sa.Boolean, nullable=False),
    sa.Column("created_at", sa.DateTime, nullable=False),
    sa.Column("signed_in_at", sa.DateTime),
)

# Browser sessions and API tokens. Only the digest of each secret is kept.
credentials = sa.Table(
    "credentials",
    metadata,
    sa.Column("digest", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, nullable=False),  # session or token
    sa.Column("user_name", sa.Text, sa.ForeignKey("users.name"), nullable=False),
    sa.Column("label", sa.Text, nullable=False),
    sa.Column("created_at", sa.DateTime, nullable=False),
    sa.Column("expires_at", sa.DateTime),
)

sign_in_attempts = sa.Table(
    "sign_in_attempts",
    metadata,
    sa.Column("name_digest", sa.Text, nullable=False),  # People mistype passwords as names.
    sa.Column("address", sa.Text, nullable=False),
    sa.Column("made_at", sa.DateTime, nullable=False),
)

# Triggers refuse any update or deletion.
audit_trail = sa.Table(
    "audit_trail",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("made_at", sa.DateTime, nullable=False),
    sa.Column("actor", sa.Text, nullable=False),
    sa.Column("action", sa.Text, nullable=False),
    sa.Column("subject", sa.Text, nullable=False),
    sa.Column("detail", sa.Text, nullable=False),
)

saved_views = sa.Table(
    "saved_views",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("url", sa.Text, nullable=False),
    sa.Column("revision", sa.Integer),  # Blank for a live view.
    sa.Column("created_at", sa.DateTime, nullable=False),
)

saved_panels = sa.Table(
    "saved_panels",
    metadata,
    sa.Column("view_id", sa.Text, sa.ForeignKey("saved_views.id"), primary_key=True),
    sa.Column("panel", sa.Text, primary_key=True),
    sa.Column("title", sa.Text, nullable=False),
    sa.Column("data", sa.Text, nullable=False),  # JSON
)
