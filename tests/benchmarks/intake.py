import resource
import tempfile
import time

import numpy as np
import pandas as pd

from db import uploads
from db.store import Store
from engine.jobs.uploading import take_uploads


def upload_of_a_million_quotes():
    """A million CDS quotes in one CSV file, as the Data page takes them"""
    index = pd.MultiIndex.from_product(
        [
            pd.bdate_range("2020-01-01", periods=1000),
            [f"Issuer {number}" for number in range(200)],
            ["1Y", "3Y", "5Y", "7Y", "10Y"],
        ],
        names=["date", "issuer", "tenor"],
    )
    spreads = np.random.default_rng(1).uniform(20, 900, len(index)).round(2)
    content = pd.DataFrame({"currency": "EUR", "spread_bp": spreads}, index).to_csv().encode()
    with tempfile.TemporaryDirectory() as folder:
        store = Store(f"sqlite:///{folder}/store.sqlite")
        upload = uploads.add(store, "page", "checking", [("quotes.csv", content, "{}")])
        for step, outcome in (("Review", "ready"), ("Import", "imported")):
            began, used = time.perf_counter(), time.process_time()
            take_uploads(store)
            seconds, cpu = time.perf_counter() - began, time.process_time() - used
            assert uploads.find(store, upload).state == outcome
            yield f"{step} of {len(content) / 1e6:.0f} MB: {seconds:.1f} s ({cpu:.1f} s of CPU)"
            uploads.move(store, upload, ["ready"], "importing")
        store.close()
    yield f"Peak memory so far: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB"


BENCHMARKS = [upload_of_a_million_quotes]
