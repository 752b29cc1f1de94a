"""Looks for late data, and sends notifications."""

from datetime import date

from engine.alerts.notifying import notify
from engine.alerts.rules.feeds import record_delays
from engine.jobs.chores import Chore

CHORES = [
    Chore("late feeds", 600, lambda store, _stopping: record_delays(store, date.today())),
    Chore("notifications", 5, notify),
]
