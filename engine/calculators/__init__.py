"""Internal: models applied to typed-in cases. Each module here lists its own in CALCULATORS."""

from engine.calculators.base import Calculator
from engine.discovery import collect

BY_NAME: dict[str, Calculator] = {one.name: one for one in collect(__name__, "CALCULATORS")}
