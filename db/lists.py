"""A long list as one parameter. With one for each value, building a query outlasts running it."""

import json
from collections.abc import Sequence
from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement


class _List(sa.TypeDecorator[Any]):
    """An array in PostgreSQL, and JSON in SQLite."""

    impl = sa.Text
    cache_ok = True

    def __init__(self, item: sa.types.TypeEngine[Any]) -> None:
        super().__init__()
        self.item = item

    def load_dialect_impl(self, dialect: sa.Dialect) -> Any:
        return dialect.type_descriptor(
            sa.Text() if dialect.name == "sqlite" else sa.ARRAY(self.item)
        )

    def process_bind_param(self, value: Any, dialect: sa.Dialect) -> Any:
        kind = self.item.python_type
        # As single parameters would be taken. A blank matches nothing.
        items = [one if type(one) is kind else kind(one) for one in value if pd.notna(one)]
        return json.dumps(items, default=str) if dialect.name == "sqlite" else items


class _Among(FunctionElement[Any]):
    inherit_cache = True


@compiles(_Among)
def _among_array(element: _Among, compiler: Any, **options: Any) -> str:
    return "{} = ANY ({})".format(*(compiler.process(one, **options) for one in element.clauses))


@compiles(_Among, "sqlite")
def _among_json(element: _Among, compiler: Any, **options: Any) -> str:
    tested, values = (compiler.process(one, **options) for one in element.clauses)
    return f"{tested} IN (SELECT value FROM json_each({values}))"


def among(tested: sa.ColumnElement[Any], values: Sequence[Any]) -> sa.ColumnElement[bool]:
    return _Among(tested, sa.literal(values, _List(tested.type)))


class _Edge(FunctionElement[Any]):
    """Found by the database, since it may order texts in its own way."""

    inherit_cache, aggregate = True, ""


class _Least(_Edge):
    inherit_cache, aggregate = True, "min"


class _Greatest(_Edge):
    inherit_cache, aggregate = True, "max"


@compiles(_Edge)
def _edge(element: _Edge, compiler: Any, **options: Any) -> str:
    values = compiler.process(element.clauses, **options)
    is_sqlite = compiler.dialect.name == "sqlite"
    source = f"json_each({values})" if is_sqlite else f"unnest({values}) AS value"
    return f"(SELECT {element.aggregate}(value) FROM {source})"


def within(tested: sa.ColumnElement[Any], values: Sequence[Any]) -> sa.ColumnElement[bool]:
    """From the least of the values to the greatest."""
    given = sa.literal(values, _List(tested.type))
    return tested.between(_Least(given), _Greatest(given))


def as_table(values: Sequence[Any], like: sa.ColumnElement[Any], *, is_sqlite: bool) -> Any:
    """Its one column is `value`."""
    given = sa.literal(values, _List(like.type))
    if is_sqlite:
        return sa.func.json_each(given).table_valued("value")
    return sa.func.unnest(given).table_valued("value").render_derived()
