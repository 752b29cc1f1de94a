"""The CLO of Jobst (2005), chapter III, with its three paths of pool quality."""

from itertools import pairwise

from engine.analytics.securitisation.deals import as_form
from engine.intake.deal_terms import THESIS_NAME

# The thesis labels one boundary 10.5%, but computed its tables with 11.5%.
_BOUNDARIES = (100, 11.5, 9, 6.5, 3.9, 2.4, 0)
_NAMES = ("Super senior", "Class A", "Class B", "Class C", "Class D", "First loss")
_TRANCHES = [
    {"tranche": name, "attach_pct": attach, "detach_pct": detach}
    for name, (detach, attach) in zip(_NAMES, pairwise(_BOUNDARIES), strict=True)
]
_POOL = {
    "years": 7,
    "rate_pct": "5",
    # The thesis has no capital inputs: these are assumed.
    "pool_rw_pct": 100,
    "pd_pct": 0.58,
    "lgd_pct": 45,
    "names": 500,
}
# Yearly loss, correlation and location. The varying losses are implied by its tables 15 and 16.
_PATHS = {
    "": ("0.26", "0.17", "0.01"),
    ", deteriorating": (
        "0.26 0.36 0.43 0.48 0.51 0.53 0.54",
        "0.17",
        "0.01 0.1231 0.1945 0.2469 0.2771 0.2954 0.3055",
    ),
    ", improving": (
        "0.6 0.5 0.43 0.39 0.36 0.33 0.32",
        "0.1",
        "0.3673 0.2669 0.1945 0.1538 0.1231 0.094 0.0834",
    ),
}
THESIS_DEALS = {
    THESIS_NAME + path: as_form(
        _POOL | {"loss_pct": loss, "rho": rho, "location_pct": location}, _TRANCHES
    )
    for path, (loss, rho, location) in _PATHS.items()
}
