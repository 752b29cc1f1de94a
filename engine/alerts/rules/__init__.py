"""The rules that raise alerts. Each module here lists its own in RULES."""

from functools import cache

from db.reading import Reader
from engine.alerts.settings import FOLDING, Setting, read_settings
from engine.alerts.watch import Rule
from engine.discovery import collect

UNUSUAL_MOVE = "unusual_move"


@cache
def all_rules() -> dict[str, Rule]:
    found = sorted(collect(__name__, "RULES"), key=lambda r: (r.name != UNUSUAL_MOVE, r.label))
    return {rule.name: rule for rule in found}


def all_settings(reader: Reader) -> dict[str, Setting]:
    """Each rule's, and those for folding."""
    thresholds = {name: rule.threshold for name, rule in all_rules().items()}
    return read_settings(reader, {**thresholds, **FOLDING})
