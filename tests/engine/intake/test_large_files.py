import pandas as pd
import pytest

from engine.intake import limits
from engine.intake.checking import check_file
from engine.intake.column_mappings import Options
from tests.support.paths import SAMPLES

RAGGED = b"""My quotes

date,issuer,tenor,currency,spread_bp,recovery_pct
2025-06-11,NA,5Y,EUR,007
2025-06-11, "A, B",5Y,EUR,1e2,40
,,
2025-06-11,NA,5Y,EUR,7.0,
"""
FILES = {path.name: path.read_bytes() for path in sorted(SAMPLES.glob("*.csv"))}


@pytest.mark.parametrize(
    "name", ["ragged", "cds_quotes.csv", "bonds.csv", "series.csv", "markit.csv", "bloomberg.csv"]
)
def test_saving_memory_changes_no_value(name, monkeypatch):
    content = FILES.get(name, RAGGED)
    plain = check_file(name, content, Options())
    monkeypatch.setattr(limits, "MANY_ROWS", 0)
    for found, expected in zip(check_file(name, content, Options()), plain, strict=True):
        pd.testing.assert_frame_equal(found.frame, expected.frame)
