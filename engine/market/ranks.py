"""The kinds of bond, and which of them are credit."""

from typing import Literal, get_args

CreditKind = Literal["covered", "senior", "senior_non_preferred", "subordinated"]
BondKind = Literal[CreditKind, "abs", "government"]
CREDIT_KINDS: tuple[str, ...] = get_args(CreditKind)
BOND_KINDS: tuple[str, ...] = get_args(BondKind)
# The kinds that a CDS of the same name protects.
UNSECURED_KINDS = tuple(kind for kind in CREDIT_KINDS if kind != "covered")
