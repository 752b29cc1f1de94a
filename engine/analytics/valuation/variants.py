"""The models of fair value: which terms each has, after Bujalance (2010)."""

from typing import NamedTuple


class Variant(NamedTuple):
    label: str
    terms: tuple[str, ...]
    leads: tuple[str, ...] = ()  # Measures of the German spread; the first one stored is used.


class Term(NamedTuple):
    """How a coefficient of the model is reported."""

    label: str
    scale: float  # From the model's decimals to the unit.
    unit: str
    expected_sign: int = 0  # As theory has it; zero if it is silent.


REPORTED_TERMS = {
    "l0": Term("Constant", 1e4, "bp"),
    "l1": Term("Short rate", 100, "bp per point", expected_sign=1),
    "l2": Term("Equities", 1e4, "bp per unit of Z", expected_sign=-1),
    "l3": Term("German spread", 1e4, "bp per point"),
    "l4": Term("Local spread", 1e4, "bp per point"),
    "g0": Term("Liquidity", 100, "% of price"),
    "g1": Term("Liquidity, rate", 1, "% of price per point"),
    "g2": Term("Liquidity, equities", 100, "% of price per unit of Z"),
}
_BASE = ("l0", "l1", "l2")
_LEADS = {"bonds": "German mean", "benchmark": "German benchmark", "curve": "German curve"}
STANDARD = "jarrow"
VARIANTS = {
    "constant": Variant("Constant spread", ("l0",)),
    "rates": Variant("Rates only", ("l0", "l1")),
    STANDARD: Variant("Rates and equities", _BASE),
    "local": Variant("Plus local spread", (*_BASE, "l4")),
    **{key: Variant(f"Plus {name}", (*_BASE, "l3"), (key,)) for key, name in _LEADS.items()},
    **{
        f"{key}-local": Variant(f"Plus {name}, local", (*_BASE, "l3", "l4"), (key,))
        for key, name in _LEADS.items()
    },
    "liquidity": Variant(
        "Plus German, liquidity", (*_BASE, "l3", "g0", "g1", "g2"), ("benchmark", "bonds", "curve")
    ),
}
