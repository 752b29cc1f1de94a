"""Data frames go in as files do, so that they meet the same checks."""

import pandas as pd

from engine.export.spreadsheets import to_csv
from engine.intake.importing import Upload


def as_upload(frame: pd.DataFrame, name: str) -> Upload:
    """A named index counts as columns. Row 1 is the header, as in a spreadsheet."""
    levels = [level for level in frame.index.names if level is not None and level not in frame]
    columns = frame.reset_index(level=levels) if levels else frame
    return Upload(name, to_csv(columns).encode())
