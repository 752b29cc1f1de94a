"""Internal: models applied to typed-in cases. Each module here lists its own in CALCULATORS."""

from engine.calculators.base import Calculator
from engine.discovery import collect
from engine.errors import InputError

BY_NAME: dict[str, Calculator] = {one.name: one for one in collect(__name__, "CALCULATORS")}


def find_calculator(name: str) -> Calculator:
    if name not in BY_NAME:
        raise InputError(f"There is no model {name}. Choose from {', '.join(BY_NAME)}.")
    return BY_NAME[name]
