"""The internal packages have common names, so a user's own module may hide one."""

from importlib.util import find_spec
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]

for _name in ("dashboard", "db", "engine", "migrations"):
    _spec = find_spec(_name)
    if _spec and _spec.origin and Path(_spec.origin).resolve() != _ROOT / _name / "__init__.py":
        raise ImportError(
            f"Spreadwatch needs its own package `{_name}`, but {_spec.origin} hides it. "
            "Rename that, or start Python in another folder."
        )
