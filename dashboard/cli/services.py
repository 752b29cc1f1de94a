"""Commands that price and serve."""

from typing import Annotated

import typer

from dashboard.runtime import background, server
from dashboard.runtime.environment import open_store
from dashboard.runtime.logs import start_logging
from dashboard.runtime.terminal import progress_bar, say

Port = Annotated[int | None, typer.Option(min=1, max=65535, help="By default PORT, or 8050.")]


def demo(
    port: Port = None,
    no_serve: Annotated[bool, typer.Option("--no-serve", help="Stop once it is priced.")] = False,
) -> None:
    """Load the simulated market, price it and serve it."""
    from engine.jobs.demo_loader import refuse_real_data

    store = open_store(demo=True)
    refuse_real_data(store)
    if no_serve:
        with background.compiling_ahead():
            revision = background.prepare_demo(store, is_watched=False)
        say(f"The demo market is priced, at revision {revision}, in {store.url}")
    else:
        server.serve("127.0.0.1", port, scheduler=True, demo=True)


def serve(
    host: Annotated[
        str, typer.Option(help="Beyond loopback, it needs a user and SECRET_KEY.")
    ] = "127.0.0.1",
    port: Port = None,
    no_scheduler: Annotated[
        bool, typer.Option("--no-scheduler", help="Leave pricing to a worker.")
    ] = False,
    one_process: Annotated[
        bool, typer.Option("--one-process", help="Least memory, but slower pages during a run.")
    ] = False,
) -> None:
    """Serve the dashboard, and price whatever is imported meanwhile."""
    server.serve(host, port, scheduler=not no_scheduler, alone=one_process)


def run() -> None:
    """Price what is stale, publish it, and print the revision."""
    from engine.jobs.runner import run_pricing
    from engine.jobs.scheduler import shown_on_pages

    store = open_store()
    with progress_bar() as bar, shown_on_pages(store, bar) as progress:
        report = run_pricing(store, progress)
    for step in report.steps:
        outcome = (
            f"failed: {step.error}"
            if step.error
            else f"{step.rows_priced} rows in {step.seconds:.1f} s"
        )
        say(f"{step.analytic}: {outcome}")
    if not report.steps:
        say("Nothing was stale.")
    print(report.revision)
    if any(step.error for step in report.steps):
        raise typer.Exit(1)


def worker() -> None:
    """Run the scheduler without the web. Of several, one leads and the rest stand by.

    With CELERY_BROKER_URL set, all of them also price for the leader.
    """
    start_logging()
    background.stop_on_sigterm()
    background.schedule_for_ever(open_store(), for_broker=True)


COMMANDS = [demo, serve, run, worker]
