"""Exported links are evidence, so each target keeps the URL that older versions stored for it."""

import subprocess
import sys
from datetime import date
from typing import get_args

import pytest

from dashboard.alert_links import pinned_url, view_url
from engine.alerts import targets
from engine.alerts.targets import parse_target, target_text

URLS = {
    targets.InstrumentMoves("series:A & é"): "/alerts?tab=band&item=series%3AA+%26+%C3%A9",
    targets.IssuerSpreads(12, "3M"): "/issuers/12?period=3M",
    targets.IssuerBonds(12): "/issuers/12?tab=bonds",
    targets.CdsQuote(12, "EUR:senior::5Y"): "/issuers/12?tab=explain&item=EUR%3Asenior%3A%3A5Y",
    targets.MarketSpreads("cds"): "/spreads?segment=cds",
    targets.CoverPool(12, "public"): "/cover-pools?tab=programme&programme=12%3Apublic",
    targets.CorrelationHistory("Main", "5Y"): "/correlation?tab=history&index=Main&tenor=5Y",
    targets.CorrelationSkew("Main", "5Y"): "/correlation?tab=skew&index=Main&tenor=5Y",
    targets.Issuance("us", "abs", "year"): (
        "/issuance?market=us%3Aabs&measure=issuance&frequency=year"
    ),
    targets.Issuance("us", "abs", "year", "rating"): (
        "/issuance?market=us%3Aabs&measure=issuance&frequency=year&by=rating&show=share"
    ),
    targets.HeldQuote("k"): "/data?tab=quality&quote=k",
    targets.WaitingFile(3): "/data?upload=3",
    targets.PublicFeed("ecb"): "/data?tab=feeds",
    targets.InputTable("curves"): "/data?tab=coverage",
}


@pytest.mark.parametrize(("target", "url"), URLS.items())
def test_a_stored_target_and_a_stored_url_give_the_same_link(target, url):
    assert view_url(target_text(target)) == view_url(url) == url
    for stored in (target_text(target), url):
        pinned = pinned_url(parse_target(stored), date(2025, 6, 11), 7)
        assert pinned == f"{url}&asof=2025-06-11&revision=7"


def test_every_kind_of_target_is_covered():
    assert {type(target) for target in URLS} == set(get_args(targets.Target))


def test_the_stored_text():
    text = target_text(targets.IssuerSpreads(12, "3M"))
    assert text == '{"kind":"issuer_spreads","issuer_id":12,"period":"3M"}'


def test_links_are_written_without_dash():
    code = "import sys, dashboard.alert_links; sys.exit('dash' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
