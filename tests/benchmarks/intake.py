import sys
import tempfile

import numpy as np
import pandas as pd

from db import uploads
from db.store import Store
from engine.jobs.demo_loader import to_csv
from tests.benchmarks.rig import measure
from tests.benchmarks.timing import verdict

_WORKER = """
from dashboard.runtime.environment import open_store
from engine.jobs.uploads import take_uploads
from engine.jobs.precompile import compile_kernels
compile_kernels()  # A worker has them loaded.
take_uploads(open_store())
"""


def upload_of_a_million_quotes():
    """A million CDS quotes in one CSV file, as a newly started worker takes them"""
    index = pd.MultiIndex.from_product(
        [
            pd.bdate_range("2020-01-01", periods=1000),
            [f"Issuer {number}" for number in range(200)],
            ["1Y", "3Y", "5Y", "7Y", "10Y"],
        ],
        names=["date", "issuer", "tenor"],
    )
    spreads = np.random.default_rng(1).uniform(20, 900, len(index)).round(2)
    content = to_csv(index.to_frame().assign(currency="EUR", spread_bp=spreads))
    with tempfile.TemporaryDirectory() as folder:
        store = Store(f"sqlite:///{folder}/store.sqlite")
        upload = uploads.add(store, "page", "checking", [("quotes.csv", content, "{}")])
        for step, outcome in (("Review", "ready"), ("Import", "imported")):
            cost = measure([sys.executable, "-c", _WORKER], str(store.url))
            assert uploads.find(store, upload).state == outcome
            fits = verdict(cost.megabytes <= 512, "512 MB")
            yield f"{step} of {len(content) / 1e6:.0f} MB: {cost} {fits}"
            uploads.move(store, upload, ["ready"], "importing")
        store.close()


BENCHMARKS = [upload_of_a_million_quotes]
