"""The command that fetches public data."""

from datetime import datetime
from typing import Annotated

import typer

from dashboard.runtime.environment import open_store
from dashboard.runtime.terminal import progress_bar, say
from engine.errors import InputError


def fetch(
    name: Annotated[str | None, typer.Argument(metavar="[FEED]")] = None,
    on: Annotated[
        bool | None, typer.Option("--on/--off", help="Turn the feed on and fetch it, or off.")
    ] = None,
    since: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], help="Fetch from this day on.")
    ] = None,
) -> None:
    """Fetch a public feed, or all that are on. Each is off until it is turned on."""
    from engine.intake.feeds import fetching, switches
    from engine.intake.feeds.sources import FEEDS, find_feed

    store = open_store()
    chosen = [find_feed(name)] if name else [f for f in FEEDS.values() if switches.is_on(store, f)]
    if on is not None:
        if not name:
            raise InputError(f"Name the feed to turn on or off: {', '.join(FEEDS)}.")
        switches.switch(store, chosen[0], on=on)
        say(f"{chosen[0].name} is on. {chosen[0].terms}" if on else f"{chosen[0].name} is off.")
        if not on:
            return
    if not chosen:
        say("No feed is on. Turn one on with `spreadwatch fetch FEED --on`:")
        for feed in FEEDS.values():
            say(f"  {feed.name:<12}{feed.gives}")
    has_failed = False
    for feed in chosen:
        try:
            with progress_bar() as bar:
                attempt = fetching.fetch(store, feed, since.date() if since else None, bar)
            succeeded = attempt.succeeded
            message = attempt.message
        except InputError as error:
            succeeded = False
            message = str(error)
        say(f"{feed.name}: {message}")
        has_failed |= not succeeded
    if has_failed:
        raise typer.Exit(1)


COMMANDS = [fetch]
