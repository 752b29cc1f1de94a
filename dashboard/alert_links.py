"""The page that shows each target of an alert.

Exports and notifications use it too, so it must not import Dash.
"""

from datetime import date
from functools import lru_cache
from typing import assert_never

from dashboard.urls import page_url
from engine.alerts import targets
from engine.alerts.targets import Links, StoredUrl, Target, parse_target


def band_url(item: str) -> str:
    """An instrument's moves against their forecast bands."""
    return page_url("/alerts", tab="band", item=item)


def item_url(day: date, rule: str, about: str) -> str:
    """An item of the inbox."""
    return page_url(f"/alerts/{day:%Y-%m-%d}", rule=rule, about=about)


@lru_cache(4096)
def target_url(target: Target | StoredUrl) -> str:
    match target:
        case StoredUrl(url):
            return url
        case targets.InstrumentMoves(item):
            return band_url(item)
        case targets.IssuerSpreads(issuer_id, period):
            return page_url(f"/issuers/{issuer_id}", period=period)
        case targets.IssuerBonds(issuer_id):
            return page_url(f"/issuers/{issuer_id}", tab="bonds")
        case targets.CdsQuote(issuer_id, point):
            return page_url(f"/issuers/{issuer_id}", tab="explain", item=point)
        case targets.MarketSpreads(market):
            return page_url("/spreads", segment=market)
        case targets.CoverPool(issuer_id, programme):
            return page_url("/cover-pools", tab="programme", programme=f"{issuer_id}:{programme}")
        case targets.CorrelationHistory(index, tenor):
            return page_url("/correlation", tab="history", index=index, tenor=tenor)
        case targets.CorrelationSkew(index, tenor):
            return page_url("/correlation", tab="skew", index=index, tenor=tenor)
        case targets.Issuance(region, product, frequency, dimension):
            mix = {"by": dimension, "show": "share"} if dimension else {}
            market = f"{region}:{product}"
            return page_url(
                "/issuance", market=market, measure="issuance", frequency=frequency, **mix
            )
        case targets.HeldQuote(key):
            return page_url("/data", tab="quality", quote=key)
        case targets.WaitingFile(upload):
            return page_url("/data", upload=upload)
        case targets.PublicFeed():
            return page_url("/data", tab="feeds")
        case targets.InputTable():
            return page_url("/data", tab="coverage")
        case _:
            assert_never(target)


def view_url(view: str) -> str:
    """From the text in an alert's `view` column."""
    return target_url(parse_target(view))


def pinned_url(target: Target | StoredUrl, day: date, revision: int) -> str:
    url = target_url(target)
    separator = "&" if "?" in url else "?"
    return f"{url}{separator}asof={day:%Y-%m-%d}&revision={revision}"


LINKS = Links(to_target=pinned_url, to_item=item_url)
