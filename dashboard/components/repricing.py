"""The choices by which a user has quotes priced again: the recovery, and what it is a share of."""

from typing import Annotated, Literal

from pydantic import Field

Recovery = Annotated[float, Field(ge=0, lt=100)]
RecoveryConvention = Literal["market", "treasury", "face"]
CONVENTION_NAMES = {"market": "Market value", "treasury": "Treasury", "face": "Face value"}
