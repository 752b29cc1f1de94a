"""From a bank's CDS quotes to a plot of its default probabilities.

python examples/quotes_to_plot.py plot.html
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
import plotly.express as px

import spreadwatch

# Par spreads of a fictional bank in basis points, before and after bad news.
spreads = pd.DataFrame(
    {
        "tenor": ["1Y", "3Y", "5Y", "7Y", "10Y"],
        "2025-06-11": [35, 58, 80, 95, 108],
        "2025-06-12": [190, 175, 168, 165, 163],
    }
)
quotes = spreads.melt("tenor", var_name="date", value_name="spread_bp")
swaps = quotes[["date", "tenor"]].assign(rate_pct=2.25, kind="swap", basis="par")

with tempfile.TemporaryDirectory() as folder, spreadwatch.open(f"sqlite:///{folder}/db") as store:
    store.import_frame(quotes, "cds_quotes", set={"issuer": "Alder Bank", "currency": "EUR"})
    store.import_frame(swaps, "curves", set={"currency": "EUR"})
    revision = store.run()
    hazards = store.table("cds_hazards", revision=revision, issuer="Alder Bank")

print(hazards[["date", "tenor", "spread_bp", "default_probability_pct", "status"]])
figure = px.line(
    hazards.assign(quoted=hazards["date"].dt.date),
    x="maturity",
    y="default_probability_pct",
    color="quoted",
    markers=True,
    labels={"default_probability_pct": "Market-implied default probability, %"},
    title="Alder Bank",
)
figure.write_html(Path(sys.argv[1] if len(sys.argv) > 1 else "plot.html"))
