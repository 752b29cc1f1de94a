"""CDS: hazard curves, and the contract that stands for an issuer."""
