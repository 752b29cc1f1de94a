"""Looks for late data, and sends notifications."""

from datetime import date

from engine.alerts.notifying import notify
from engine.alerts.rules.feeds import record_delays
from engine.jobs.periodic import PeriodicTask

PERIODIC_TASKS = [
    PeriodicTask("late feeds", 600, lambda store, _stopping: record_delays(store, date.today())),
    PeriodicTask("notifications", 5, notify),
]
