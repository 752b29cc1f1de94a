"""What the page calls markets, categories and units."""

from functools import lru_cache

ORIGINS = {"imported": "Imported", "simulated": "Simulated", "published": "From the literature"}
FREQUENCIES = {"year": "Years", "quarter": "Quarters", "month": "Months"}
MARKS = {"exact": "", "about": "≈ ", "over": "> ", "under": "< "}
_SPELLINGS = {
    **{word: word.upper() for word in ("us", "abs", "mbs", "rmbs", "cmbs", "cdo", "clo", "cmo")},
    **{word: word.upper() for word in ("hel", "usd", "rv", "core", "promise")},
    "kfw": "KfW",
    "trups": "TruPS",
}
_PHRASES = {
    "non agency": "non-agency",
    "sub investment": "sub-investment",
    "writedown": "write-down",
    "cash flow hybrid": "cash-flow and hybrid",
    "synthetic funded": "funded synthetic",
    "nonprime subprime": "nonprime and subprime",
    "conduit fusion": "conduit and fusion",
    "scratch dent": "scratch and dent",
    "single asset single borrower": "single asset or borrower",
    "impairment kind": "kind",
    "CDO CLO": "CDO/CLO",
    "RMBS HEL": "RMBS/HEL",
    "1998 1": "1998-1",
}
_PRODUCTS = {
    "covered_bond": "Covered bonds",
    "corporate_bond": "Corporate bonds",
    "public_sector_bond": "Public-sector bonds",
}


@lru_cache(maxsize=2048)
def label(name: str) -> str:
    """`us_rmbs_hel` is US RMBS/HEL."""
    text = " ".join(_SPELLINGS.get(word, word) for word in name.split("_"))
    for phrase, better in _PHRASES.items():
        text = text.replace(phrase, better)
    return _PRODUCTS.get(name, text[:1].upper() + text[1:])


def market_label(market: str) -> str:
    region, _, product = market.partition(":")
    return f"{label(product)}, {label(region).replace('Global', 'global')}"


def unit_label(unit: str) -> str:
    return {"count": "number", "percent": "%"}.get(unit) or f"{unit[:3].upper()} bn"
