"""Files on their way in, the mappings that read them, and issuers found to be one."""

import sqlalchemy as sa

from db.schema.base import metadata, versioned

uploads = sa.Table(
    "uploads",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("origin", sa.Text, nullable=False),  # page or folder
    sa.Column("created_at", sa.DateTime, nullable=False),
    # checking, then ready or refused; importing, then imported, partial or refused; or
    # discarded, or mended
    sa.Column("state", sa.Text, nullable=False, index=True),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("review", sa.Text),  # JSON
    sa.Column("confirmed_by", sa.Text),
    sa.Column("revision", sa.Integer, sa.ForeignKey("revisions.id")),
)

upload_files = sa.Table(
    "upload_files",
    metadata,
    sa.Column("upload", sa.Integer, sa.ForeignKey("uploads.id"), primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("sha256", sa.Text, nullable=False),
    sa.Column("size", sa.Integer, nullable=False),
    sa.Column("choices", sa.Text, nullable=False),  # JSON
    sa.Column("content", sa.LargeBinary),  # Dropped once it is imported or discarded.
)

profiles = sa.Table(
    "profiles",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("definition", sa.Text, nullable=False),  # JSON, with its own version
    sa.Column("saved_at", sa.DateTime, nullable=False),
)

ISSUER_MERGES = versioned(
    "issuer_merges", {"merged_id": sa.Integer}, {"kept_id": sa.Integer}, subject="merged_id"
)
