"""Imported by the process that the victims are forked from, so that each starts at once."""

from tempfile import TemporaryDirectory

from db.store import Store
from tests.faults.victims import price
from tests.support.desk import Desk
from tests.support.paths import SAMPLES

with TemporaryDirectory() as folder:
    desk = Desk(Store(f"sqlite:///{folder}/store.sqlite"))
    desk.load(
        *(SAMPLES / f"{name}.csv" for name in ("cds_quotes", "bonds", "bond_quotes", "curves"))
    )
    price(desk.store)
    desk.store.close()
