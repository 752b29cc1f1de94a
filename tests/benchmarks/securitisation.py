"""The securitisation page, from an edited URL to the JSON of its panels."""

from itertools import count
from tempfile import TemporaryDirectory

import pandas as pd

from db.store import Store
from tests.benchmarks.systematic import draw_tab
from tests.benchmarks.timing import best_seconds, verdict
from tests.support.desk import Desk

_TABS = {
    "Overview": "",
    "Overview, extreme-value law": "deal_loss_law=extreme_value",
    "Losses under both laws": "tab=losses",
    "Coupons under both laws": "tab=coupons",
    "Capital": "tab=capital&t1_rating=AAA&t2_rating=A",
}


def securitisation_what_if():
    """A seven-year, six-tranche deal with other losses each year: a whole tab after an edit."""
    moves = count(1001)
    with TemporaryDirectory() as folder:
        desk = Desk(Store(f"sqlite:///{folder}/store.sqlite"))
        desk.load(pd.DataFrame({"rating": "BB", "years": range(1, 8), "default_pct": range(1, 8)}))
        desk.run()

        def after_an_edit(query):
            move = next(moves)  # Both laws change, so nothing comes from a cache.
            edit = f"deal=Jobst (2005) CLO, deteriorating&deal_rho=0.1{move}&deal_xi=0.4{move}"
            draw_tab(desk, f"/securitisation?{edit}&{query}")

        for label, query in _TABS.items():
            seconds = best_seconds(lambda query=query: after_an_edit(query))
            yield f"{label}: {1e3 * seconds:.0f} ms {verdict(seconds < 0.3, 'under 300 ms')}"
        seconds = best_seconds(lambda: after_an_edit("tab=losses&engine=simulation"), 2)
        yield f"Losses by a million simulated paths: {1e3 * seconds:.0f} ms"
        desk.store.close()


BENCHMARKS = [securitisation_what_if]
