"""Runs the migrations inside the transaction that the store opened."""

from alembic import context

from db.schema.base import metadata

context.configure(connection=context.config.attributes["connection"], target_metadata=metadata)
context.run_migrations()
