"""What a calculator is, and running one over a file or a form."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.errors import InputError, in_words
from engine.intake.column_mappings import ColumnMapping, Options, Parsed
from engine.intake.fields import Field
from engine.intake.grids import Grid, header_key
from engine.intake.layouts.native import check_shape, match_headers

BAD_INPUT = "bad_input"


@dataclass(frozen=True)
class Calculator:
    """A model on typed-in cases. One definition serves the form and `spreadwatch calc`."""

    name: str
    title: str
    method: str
    fields: Sequence[Field]
    results: Sequence[str]
    labels: Mapping[str, str]  # For every field and result.
    example: Mapping[str, str]  # What the form starts with.
    # From valid cases to their results and status, under the same index.
    compute: Callable[[pd.DataFrame], pd.DataFrame]
    check: Callable[[Parsed], None] = lambda parsed: None
    shares: Sequence[str] = ()  # Results that the form gives in per cent.


def _parse(calculator: Calculator, mapping: ColumnMapping, options: Options) -> Parsed:
    parsed = Parsed(mapping, calculator.fields, options)
    calculator.check(parsed)
    return parsed


def calculate(calculator: Calculator, parsed: Parsed) -> pd.DataFrame:
    """Results and a status for every case, with `bad_input` for those that failed their checks."""
    valid = parsed.frame[~parsed.is_bad]
    results = calculator.compute(valid) if len(valid) else pd.DataFrame()
    results = results.reindex(index=parsed.frame.index, columns=[*calculator.results, "status"])
    return results.assign(status=np.where(parsed.is_bad, BAD_INPUT, results["status"]))


def parse_form(calculator: Calculator, typed: Mapping[str, str]) -> Parsed:
    """Read and check one case from a form's text, by field name."""
    grid = Grid("form", "", np.empty((1, 0), object))
    return _parse(
        calculator, ColumnMapping("", "", grid, np.zeros(1, int)).fill(**typed), Options()
    )


def calculate_file(
    calculator: Calculator, grid: Grid, options: Options
) -> tuple[pd.DataFrame, str]:
    """The file's rows in order, with results; and what was wrong with those marked bad_input."""
    found = {row: match_headers(keys, calculator.fields, {}) for row, keys in grid.headers()}
    header = max(found, key=lambda row: len(found[row]))
    missing = [f.name for f in calculator.fields if f.required and f.name not in found[header]]
    if missing or not found[header]:
        raise InputError(
            f"{grid.at(header)}: no column for {', '.join(missing) or 'any input'}. "
            f"{calculator.name} takes {', '.join(field.name for field in calculator.fields)}."
        )
    mapping = ColumnMapping("", "", grid, grid.body(header)).take(**found[header])
    check_shape(mapping, header)
    parsed = _parse(calculator, mapping, options)
    results = calculate(calculator, parsed)

    headers = grid.texts(header)
    table = pd.DataFrame(grid.cells[mapping.rows], columns=headers)
    table = table.loc[:, (table.columns != "") | (table != "").any().to_numpy()]
    for name in results:
        same = [text for text in headers if header_key(text) == header_key(name)]
        values = results[name].astype(object)
        if name in found[header]:  # Also an input: what was typed stays if there is no result.
            values = values.where(
                values.notna(), pd.Series(grid.cells[mapping.rows, found[header][name]])
            )
        table[same[0] if same else name] = values
    return table, in_words(parsed.problems())
