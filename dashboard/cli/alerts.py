"""The command that does the scheduler's work on alerts, for those who run without one."""

import threading
from datetime import date

import typer

from dashboard.runtime.environment import open_store
from dashboard.runtime.terminal import say
from engine.errors import InputError


def notify() -> None:
    """Look for late data, and send the notifications that are due to NOTIFY_URLS."""
    from dashboard.alert_links import LINKS
    from engine.alerts import notifying
    from engine.alerts.rules.feeds import record_delays
    from engine.jobs.runner import run_pricing

    if not notifying.destinations():
        raise InputError("NOTIFY_URLS names no destination.")
    store = open_store()
    if record_delays(store, date.today()):
        run_pricing(store)
    outcomes = notifying.notify(store, threading.Event(), LINKS)
    unsent = outcomes.total() - outcomes["sent"]
    failures = f" {unsent} failed: see /alerts?tab=sent." if unsent else ""
    say(f"Sent {outcomes['sent']}.{failures}")
    if unsent:
        raise typer.Exit(1)


COMMANDS = [notify]
