"""Scored moves, the alerts that they and other rules raise, and what people did about them."""

import sqlalchemy as sa
from sqlalchemy import Boolean, Date, Double, Integer, Text

from db.schema.base import metadata, versioned

MOVE_LISTS = (
    "day",
    "spread_bp",
    "change_bp",
    "basis",
    "usual_gap",
    "score",
    "low_bp",
    "high_bp",
    "rank",
    "pool",
    "nu",
    "status",
)
# One row holds an instrument's moves of the month that ends on its date, as JSON lists: a row for
# each move would take twenty times as long to read. The source is `cds:ID`, `bond:ISIN`,
# `series:NAME` or `curve:CURRENCY`, and the contract tells one source's instruments apart.
MOVE_SCORES = versioned(
    "move_scores",
    {"date": Date, "source": Text, "contract": Text},
    {"issuer_id": Integer, "market": Text, "moves": Integer, **dict.fromkeys(MOVE_LISTS, Text)},
    subject="source",
    is_result=True,
    has_histories=True,
)

# Spares a new day the whole history. It is only a cache: without it, the scores are the same.
move_checkpoints = sa.Table(
    "move_checkpoints",
    metadata,
    sa.Column("source", Text, primary_key=True),
    sa.Column("run", Integer, nullable=False),
    sa.Column("date", Date),  # Scoring can go on from this day.
    sa.Column("tracks", Text, nullable=False),  # JSON
)

# What a market's short histories are ranked among in the week from this Monday: a JSON list.
SCORE_POOLS = versioned(
    "score_pools",
    {"date": Date, "market": Text},
    {"scores": Text},
    subject="market",
    is_result=True,
    is_internal=True,
)

# The item names what the alert is about in a way that outlasts a renaming; the subject in words.
# `sequence` counts the alerts on the same date, item and rule that came before it.
ALERTS = versioned(
    "alerts",
    {"date": Date, "item": Text, "rule": Text, "sequence": Integer},
    {
        "subject": Text,
        "name": Text,  # Of the issuer, or whatever else its alerts are folded under.
        "issuer_id": Integer,
        "severity": Text,
        "value": Double,
        "own_score": Double,  # A move's score less its market's median,
        "issuers_scored": Integer,  # and how many had a move scored that day.
        "message": Text,
        "view": Text,
        "evidence": Text,  # The quotes behind it, by which a correction is noticed.
        "raised_in": Integer,  # The run.
        "historic": Boolean,
        "corrected": Boolean,
        "status": Text,
        "superseded": Boolean,  # The data no longer gives this alert.
        "is_repeat": Boolean,  # It tells little more than one that it superseded.
        "market": Text,  # Of a move.
        "change_bp": Double,
    },
    subject="rule",
    is_result=True,
)

DAILY_SUMMARY = versioned(
    "daily_summary",
    {"date": Date},
    {
        "verdict": Text,
        "headline": Text,
        "message": Text,
        "moves_scored": Integer,
        "chance_alerts": Double,
        "credit_alerts": Integer,
        "issuers_moved": Integer,
        "issuers_wider": Integer,
        "issuers_alerted_wider": Integer,
        "issuers_alerted_tighter": Integer,
        "issuers_scored": Integer,
        "issuers_ranked": Integer,
        "issuers_stressed": Integer,
    },
    subject="verdict",
    is_result=True,
)

# Each holds for market dates from `since` on, so a change leaves earlier days as they were.
ALERT_SETTINGS = versioned(
    "alert_settings",
    {"name": Text, "since": Date},
    {"value": Double, "enabled": Boolean},
    subject="name",
)
ALERT_LIMITS = versioned(
    "alert_limits",
    {"item": Text, "side": Text, "level_bp": Double, "owner": Text},
    {"since": Date},
    subject="item",
)
# The clock's findings, kept as input so that a run, which has no clock, can raise them.
FEED_DELAYS = versioned(
    "feed_delays",
    {"feed": Text, "last_day": Date},
    {"title": Text, "noticed": Date, "cause": Text},
    subject="feed",
)
# Likewise for the watched folder's files that wait, whole or in part.
WAITING_FILES = versioned(
    "waiting_files",
    {"upload": Integer},
    {"noticed": Date, "file": Text, "cause": Text, "rows_waiting": Integer},
    subject="upload",
    is_internal=True,
)


def _alert_key(*, is_primary: bool) -> list[sa.Column[object]]:
    return [
        sa.Column(name, ALERTS.table.c[name].type, primary_key=is_primary, nullable=False)
        for name in ALERTS.key
    ]


# An alert without a row here is open.
alert_cases = sa.Table(
    "alert_cases",
    metadata,
    *_alert_key(is_primary=True),
    sa.Column("state", Text, nullable=False),  # open, acknowledged, escalated or closed
    sa.Column("reason", Text),
    sa.Column("assignee", Text),
    sa.Column("snoozed_until", Date),
)

alert_events = sa.Table(
    "alert_events",
    metadata,
    sa.Column("id", Integer, primary_key=True),
    *_alert_key(is_primary=False),
    sa.Column("at", sa.DateTime, nullable=False),
    sa.Column("actor", Text, nullable=False),
    sa.Column("action", Text, nullable=False),
    sa.Column("text", Text, nullable=False),
    sa.Index(None, "date"),
)

watchlists = sa.Table(
    "watchlists",
    metadata,
    sa.Column("person", Text, primary_key=True),
    sa.Column("target", Text, primary_key=True),  # `issuer:ID`, `series:NAME`, or a curve
)

# A destination is known by a digest: its address holds secrets, and stays in the environment.
notifications = sa.Table(
    "notifications",
    metadata,
    sa.Column("key", Text, primary_key=True),
    sa.Column("destination", Text, primary_key=True),
    sa.Column("service", Text, nullable=False),
    sa.Column("title", Text, nullable=False),
    sa.Column("body", Text, nullable=False),
    sa.Column("queued_at", sa.DateTime, nullable=False),
    # waiting, then sending, then sent or waiting again; in the end failed, or unconfirmed
    sa.Column("state", Text, nullable=False, index=True),
    sa.Column("attempts", Integer, nullable=False),
    sa.Column("due_at", sa.DateTime, nullable=False),
    sa.Column("outcome", Text, nullable=False),
)
