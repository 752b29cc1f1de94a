"""Spreadwatch from Python: data frames in, data frames out.

    import spreadwatch

    store = spreadwatch.open("sqlite:///desk.db")
    store.import_file("quotes.csv")
    store.run()
    store.table("cds_hazards", tenor="5Y")

The names in `__all__` are the only public Python, and docs/python.md is their manual. Units are in
the names of arguments and columns: `_pct` is percent and `_bp` basis points.
"""

from spreadwatch import _shadowing  # noqa: F401  It must run before the engine is imported.

# isort: split
from db.store import StoreError
from engine.errors import InputError
from spreadwatch._calculators import calc
from spreadwatch._pricing import cds_curve, price_bond, price_tranche
from spreadwatch._store import ImportResult, PricingError, Store, open

__all__ = [
    "ImportResult",
    "InputError",
    "PricingError",
    "Store",
    "StoreError",
    "calc",
    "cds_curve",
    "open",
    "price_bond",
    "price_tranche",
]
