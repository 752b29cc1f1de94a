"""What the Bundesbank's and the ECB's series keys mean, and so where their values belong."""

import re
from typing import NamedTuple

_BUNDESBANK = re.compile(
    r"BBSIS\.(?P<frequency>[DM])\.I\.(?P<item>ZST|ZAR)\.(?P<value>\w\w)\.EUR\."
    r"(?P<issuer>S1311\.B\.A604|S122\.B\.A100)\.(?:R(?P<years>\d\d)XX|_Z)\.R\.A\.A\._Z\._Z\.A"
)
_ECB_SPOT = re.compile(
    r"YC\.B\.U2\.EUR\.4F\.G_N_(?P<issuers>[AC])\.SV_C_YM\.SR_(?=\d)"
    r"(?:(?P<years>\d+)Y)?(?:(?P<months>\d+)M)?"
)
ESTR = "EST.B.EU000A2X2A25.WT"


class Meaning(NamedTuple):
    table: str
    columns: dict[str, str]


def _bundesbank(key: re.Match[str]) -> Meaning | None:
    is_covered = key["issuer"].startswith("S122")
    is_monthly = key["frequency"] == "M"
    head = {"currency": "EUR", "kind": "covered" if is_covered else "government"}
    name = "Bundesbank monthly" if is_monthly else "Bundesbank"
    tenor = f"{int(key['years'] or 0)}Y"
    if key["item"] == "ZST" and re.fullmatch("B[0-3]|T[12]", key["value"]):
        return Meaning("curve_parameters", head | {"name": name, "parameter": key["value"]})
    if not key["years"] or key["value"] not in ("ZI", "GD"):
        return None
    if (key["item"], key["value"]) == ("ZST", "ZI"):
        point = {"name": f"{name} zero rates", "tenor": tenor, "basis": "zero_annual"}
        return Meaning("curves", head | point)
    # Par yields and moving averages stay out of curves, so no spread is ever taken from them.
    what = "par yield" if key["item"] == "ZAR" else "zero rate"
    remarks = ", moving average" if key["value"] == "GD" else ""
    if is_monthly:
        remarks += ", monthly"
    name = f"{'Pfandbrief' if is_covered else 'Bund'} {what} {tenor}{remarks}"
    return Meaning("series", {"name": name, "unit": "pct", "role": "rate"})


def meaning_of(key: str, unit: str = "") -> Meaning:
    """A series that is not known is kept under its key, in the unit that the file states."""
    if (match := _BUNDESBANK.fullmatch(key)) and (meaning := _bundesbank(match)):
        return meaning
    if match := _ECB_SPOT.fullmatch(key):
        months = 12 * int(match["years"] or 0) + int(match["months"] or 0)
        point = {
            "currency": "EUR",
            "kind": "government",
            "name": "ECB AAA" if match["issuers"] == "A" else "ECB all issuers",
            "tenor": f"{months}M",
            "basis": "zero_continuous",
        }
        return Meaning("curves", point)
    if key == ESTR:
        return Meaning("series", {"name": "€STR", "unit": "pct", "role": "rate"})
    unit = "pct" if unit.upper() in ("PC", "PCPA", "PROZENT") else unit
    return Meaning("series", {"name": key, "unit": unit, "role": ""})
