"""Six banks' covered bonds and CDS up to Thursday 2025-06-12, and what Friday may bring."""

import shutil
import threading
from contextlib import closing

import pandas as pd

from dashboard.alert_links import LINKS
from db.store import Store
from engine.alerts.notifying import notify
from tests.support.desk import Desk
from tests.support.paths import CASES

THURSDAY, FRIDAY = pd.Timestamp("2025-06-12"), pd.Timestamp("2025-06-13")
FRIDAYS_CURVE = pd.read_csv(CASES / "history" / "curves.csv").tail(3).assign(date="2025-06-13")


def case(name):
    return pd.read_csv(CASES / f"{name}.csv", dtype=str, keep_default_na=False)


def price_history(path):
    with closing(Store(f"sqlite:///{path}")) as store:
        desk = Desk(store)
        desk.load(*sorted((CASES / "history").iterdir()))
        desk.run()


class Morning(Desk):
    """A copy of the priced history."""

    def __init__(self, history, path):
        shutil.copy(history, path)
        super().__init__(Store(f"sqlite:///{path}"))

    def take(self, *sources, **options):
        """Imports, prices and notifies. Returns the import's notes."""
        files = [case(one) if isinstance(one, str) and "," not in one else one for one in sources]
        self.imported = self.load(*files, **options)
        self.settle()
        return "\n".join(note for part in self.imported.parts for note in part.notes)

    def settle(self):
        self.run()
        notify(self.store, threading.Event(), LINKS)

    def on(self, table, day=FRIDAY):
        rows = self.table(table)
        return rows[rows["date"] == day].reset_index(drop=True)

    def spreads(self, day=FRIDAY):
        return self.on("bond_spreads", day).query("curve == 'swap'").set_index("isin")

    def index(self, market, day=FRIDAY):
        return (
            self.on("spread_indices", day).query(f"market == '{market}' and name == 'All'").iloc[0]
        )

    def standing(self, kind="credit", day=FRIDAY):
        return self.on("alerts", day).query(f"kind == '{kind}' and not superseded")

    def verdicts(self):
        return self.table("daily_summary").set_index("date")["verdict"]

    def figures(self):
        """All that must not depend on how the store came to hold its data."""
        names = ("bond_spreads", "cds_hazards", "issuer_hazards", "spread_indices", "move_scores")
        found = {name: self.table(name) for name in (*names, "daily_summary")}
        alerts = self.table("alerts").query("not superseded")
        return found | {"alerts": alerts[["date", "subject", "rule", "severity"]]}


def assert_same_figures(one, other):
    expected = other.figures()
    for name, rows in one.figures().items():
        found, wanted = rows.reset_index(drop=True), expected[name].reset_index(drop=True)
        pd.testing.assert_frame_equal(found, wanted, obj=name)
