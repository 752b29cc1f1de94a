"""The kinds of bond, and which of them are credit."""

CREDIT_KINDS = ("covered", "senior", "senior_non_preferred", "subordinated")
BOND_KINDS = (*CREDIT_KINDS, "abs", "government")
# The kinds that a CDS of the same name protects.
UNSECURED_KINDS = ("senior", "senior_non_preferred", "subordinated")
