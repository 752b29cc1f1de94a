"""Internal: a seeded, simulated market with fictional issuers. It enters the store as files."""
