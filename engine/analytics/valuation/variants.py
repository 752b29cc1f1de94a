"""The models of fair value: which terms each has, after Bujalance (2010)."""

from typing import NamedTuple


class Variant(NamedTuple):
    label: str
    terms: tuple[str, ...]
    leads: tuple[str, ...] = ()  # Measures of the German spread; the first one stored is used.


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
