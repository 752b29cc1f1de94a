"""The systematic-risk page, from a URL to the JSON of its panels."""

from itertools import count
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from plotly.io.json import to_json_plotly

from db.store import Store
from tests.benchmarks.timing import best_seconds, verdict
from tests.support.desk import Desk
from tests.support.exposure import planted_panel


def draw_tab(desk, url):
    visit = desk.site.visit(url)
    visit.tab.controls(visit.view)
    for panel in visit.tab.panels(visit.view):
        to_json_plotly(panel.draw(visit.data(panel), visit.view))


def systematic_what_if():
    """Downturn what-if: every panel of a tab after a control moves, on the server."""
    moves = count(1)
    with TemporaryDirectory() as folder:
        desk = Desk(Store(f"sqlite:///{folder}/store.sqlite"))
        for label, query in (("Bond or tranche", "downturn"), ("Diversification, exact", "pools")):
            url = f"/systematic?tab={query}&delta=0.25"
            seconds = best_seconds(lambda url=url: draw_tab(desk, f"{url}{next(moves)}"))
            yield f"{label}: {1e3 * seconds:.0f} ms {verdict(seconds < 0.2, 'under 200 ms')}"
        url = "/systematic?tab=pools&method=simulated&delta=0.25"
        seconds = best_seconds(lambda: draw_tab(desk, f"{url}{next(moves)}"), 2)
        yield f"Diversification, simulated: {1e3 * seconds:.0f} ms"
        desk.store.close()


def systematic_two_passes():
    """Both passes: 500 names over five years, on five factors, with all four kinds of error."""
    tables, _ = planted_panel(500, 262)
    days, rng = tables["series"]["date"].unique(), np.random.default_rng(1)
    rates = pd.concat(
        pd.DataFrame({"date": days, "name": name, "value": rng.normal(3, 0.1, len(days))})
        for name in ("DGS2", "DGS5", "DGS10")
    )
    with TemporaryDirectory() as folder:
        desk = Desk(Store(f"sqlite:///{folder}/store.sqlite"))
        desk.load(*tables.values(), rates.assign(unit="pct", role="rate"))
        desk.run()

        def from_the_store():
            desk.site.cache.clear()
            terms = desk.panel("/systematic?tab=premia", "coefficients")
            assert terms["reliability"].notna().sum() == 5

        seconds = best_seconds(from_the_store, 3)
        yield f"With reading the store: {seconds:.2f} s {verdict(seconds < 1, 'under 1 s')}"
        starts = iter(days)
        url = "/systematic?tab=premia&since={:%Y-%m-%d}"
        seconds = best_seconds(lambda: desk.panel(url.format(next(starts)), "coefficients"), 3)
        yield f"On another period, once read: {seconds:.2f} s {verdict(seconds < 1, 'under 1 s')}"
        desk.store.close()


BENCHMARKS = [systematic_what_if, systematic_two_passes]
