"""Internal: the schema, revisions and every query."""
