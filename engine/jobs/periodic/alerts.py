"""Looks for late data, and sends notifications."""

from datetime import date

from engine.alerts.notifying import notify
from engine.alerts.rules.feeds import record_delays
from engine.alerts.targets import Links
from engine.jobs.periodic import PeriodicTask

PERIODIC_TASKS = [
    PeriodicTask("late feeds", 600, lambda store, _stopping: record_delays(store, date.today())),
]


def notifications_task(links: Links) -> PeriodicTask:
    """Whoever starts the scheduler hands it over, since only the dashboard knows its links."""
    return PeriodicTask("notifications", 5, lambda store, stopping: notify(store, stopping, links))
