"""The input tables. Each module here lists its own in TABLES."""

from engine.discovery import collect
from engine.intake.tables.base import InputTable

INPUT_TABLES: dict[str, InputTable] = {table.name: table for table in collect(__name__, "TABLES")}
