"""The calculators, on data frames."""

import warnings

import pandas as pd

from engine.calculators import find_calculator
from engine.calculators.base import calculate_file
from engine.intake.column_mappings import Options
from engine.intake.grids import header_key
from engine.intake.opening import open_file
from spreadwatch._frames import as_upload

_POSITION = "spreadwatch position"  # So that no case is passed over as a blank line.


def calc(model: str, cases: pd.DataFrame) -> pd.DataFrame:
    """Apply a calculator to each row, as `spreadwatch calc` does. It needs no store.

    Returns the cases under their own index, with the results and a `status`. A row that cannot be
    read gets the status `bad_input`, and a warning names the cause. Raises InputError for an
    unknown model or a missing column.

    >>> calc("tranche-loss", pd.DataFrame(
    ...     {"pd": [0.05], "recovery": 0.4, "correlation": 0.3, "attach": 0, "detach": 1}
    ... ))["expected_loss"].round(4).tolist()
    [0.03]
    """
    calculator = find_calculator(model)
    outputs = [*calculator.results, "status"]
    if not len(cases):
        return cases.reindex(columns=cases.columns.union(outputs, sort=False))
    name, content = as_upload(cases.assign(**{_POSITION: range(len(cases))}), "cases")
    grid = next(open_file(name, content, "utf-8"))[0]
    table, problems = calculate_file(calculator, grid, Options(decimal="."))
    if problems:
        warnings.warn(problems, stacklevel=2)

    table.index = pd.Index(table.pop(_POSITION).astype(int))
    table = table.reindex(range(len(cases))).fillna({"status": "bad_input"})
    results = cases.copy()
    for column in table.columns:
        if header_key(column) in map(header_key, outputs):
            results[column] = _typed(table[column]).array
    return results


def _typed(cells: pd.Series) -> pd.Series:
    """A result that is also an input keeps the typed text wherever there is no result."""
    try:
        return pd.to_numeric(cells)
    except ValueError:
        return cells.infer_objects()
