"""Looks for late data, and sends notifications."""

from datetime import date

from engine.jobs.chores import Chore
from engine.jobs.surveillance.notifying import notify
from engine.jobs.surveillance.rules.feeds import record_delays

CHORES = [
    Chore("late feeds", 600, lambda store, _stopping: record_delays(store, date.today())),
    Chore("notifications", 5, notify),
]
