"""The rules that raise alerts. Each module here lists its own in RULES."""

from functools import cache

from db.reading import Reader
from engine.alerts.settings import GROUP_THRESHOLDS, Setting, read_settings
from engine.alerts.watch import Rule
from engine.discovery import collect

UNUSUAL_MOVE = "unusual_move"
ISSUER_MOVE = "issuer_move"
MARKET_MOVE = "market_move"
MOVE_RULES = (UNUSUAL_MOVE, ISSUER_MOVE, MARKET_MOVE)


@cache
def all_rules() -> dict[str, Rule]:
    found = sorted(collect(__name__, "RULES"), key=lambda r: (r.name != UNUSUAL_MOVE, r.label))
    return {rule.name: rule for rule in found}


def data_rules() -> list[str]:
    """Those about the data, whose alerts are never shown as credit events."""
    return [name for name, rule in all_rules().items() if rule.is_about_data]


def all_settings(reader: Reader) -> dict[str, Setting]:
    """Each rule's, and the second ones."""
    thresholds = {name: rule.threshold for name, rule in all_rules().items()}
    return read_settings(reader, {**thresholds, **GROUP_THRESHOLDS})


def false_alarm_rate_pct(reader: Reader) -> float:
    """The share of moves that chance alone makes unusual, as it is set now."""
    return float(all_settings(reader)[UNUSUAL_MOVE].value[-1])
