"""The targets at a desk's size. Each benchmark is offered for both databases, as NAME_DATABASE."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import cache, partial, update_wrapper
from itertools import count

import httpx
import numpy as np

from db import revisions, uploads
from db.store import Store
from engine.analytics.assumptions import change_assumption, read_assumptions
from tests.benchmarks.rig import USUAL, family, health, megabytes, rig, wait_for
from tests.benchmarks.timing import verdict
from tests.benchmarks.usual_load import Size
from tests.benchmarks.visitor import Visitor, every_tab, time_tabs

PEOPLE, PAUSE_SECONDS, CROWD_SECONDS = 25, 3, 45
_SHORT_DAYS = 120
_NOT_PACKED = ("/spreads?tenor=3Y", "/spreads?tenor=3Y&spread=asw")


def on_each_database(*benchmarks):
    offered = []
    for database in ("sqlite", "postgresql"):
        for benchmark in benchmarks:
            offered.append(update_wrapper(partial(benchmark, database), benchmark))
            offered[-1].__name__ += f"_{database}"
    return offered


def _p95(values):
    return np.percentile(list(values), 95)


def usual_import(database):
    """Import: one command, with a CSV file for each table and year."""
    desk = rig(database, USUAL)
    yield f"{USUAL}: {desk.quotes:,} quotes"
    yield f"{desk.imported} {verdict(desk.imported.seconds <= 30, '30 s')}"


def usual_run(database):
    """The first run of every analytic, by `spreadwatch run`."""
    cost = rig(database, USUAL).priced
    yield from (line for line in cost.said.splitlines() if " rows in " in line)
    yield f"{cost} {verdict(cost.seconds <= 180, '180 s')}"
    yield f"Memory {verdict(cost.megabytes <= 512, '512 MB')}"


@cache
def _tabs(database, size):
    desk = rig(database, size)
    return desk.priced and time_tabs(desk.url)


def usual_pages(database):
    """Every tab's frame and panels, one after the other, through the web application."""
    tabs = _tabs(database, USUAL)
    for url, (uncached, cached, size) in sorted(tabs.items(), key=lambda tab: -tab[1][0]):
        times = f"{1e3 * uncached:6.0f} ms, cached {1e3 * cached:4.0f} ms"
        yield f"{times}, {size / 1e3:4.0f} kB  {url}"
    uncached, cached, sizes = np.array(list(tabs.values())).T
    for label, seconds, most in (("Uncached", uncached, 400), ("Cached", cached, 50)):
        high, middle = 1e3 * _p95(seconds), 1e3 * np.median(seconds)
        yield (
            f"{label}: median {middle:.0f} ms, 95th percentile {high:.0f} ms "
            f"{verdict(high <= most, f'{most} ms')}; {(1e3 * seconds > most).sum()} of "
            f"{len(tabs)} tabs are over"
        )
    for url, (seconds, *_) in time_tabs(rig(database, USUAL).url, _NOT_PACKED).items():
        yield f"Not a default view: {1e3 * seconds:.0f} ms uncached  {url}"
    yield f"Sent: at most {sizes.max() / 1e3:.0f} kB {verdict(sizes.max() <= 5e5, '500 kB')}"


def usual_new_day(database):
    """One new day on a running server: from a confirmed upload to published results."""
    desk, seconds = rig(database, USUAL), []
    with closing(Store(desk.priced and desk.url)) as store, desk.serving():
        for day in sorted(desk.files.glob("new/*")):
            time.sleep(len(seconds) / 3)  # The scheduler polls: meet it out of step.
            before, began = revisions.at(store).snapshot.revision, time.perf_counter()
            sent = [(file.name, file.read_bytes(), "{}") for file in sorted(day.iterdir())]
            uploads.add(store, "page", "importing", sent)
            wait_for(lambda since=before: revisions.published(store).snapshot.inputs > since, 120)
            seconds.append(time.perf_counter() - began)
    yield f"The first, on which the server loads its kernels: {seconds[0]:.1f} s"
    later = ", ".join(f"{one:.1f} s" for one in seconds[1:])
    yield f"The next: {later} {verdict(max(seconds[1:]) <= 5, '5 s')}"


def _act(address, seed, end):
    """One person's seconds for each tab opened at random, and errors."""
    rng, tabs, seconds, errors = np.random.default_rng(seed), every_tab(), [], 0
    began = time.monotonic() + rng.uniform(0, PAUSE_SECONDS)
    with httpx.Client(base_url=address, timeout=60, trust_env=False) as client:
        visitor = Visitor(client)
        for turn in count():
            time.sleep(max(began + turn * PAUSE_SECONDS - time.monotonic(), 0))
            if time.monotonic() > end:
                break
            try:
                shown = visitor.show(rng.choice(tabs))
                visitor.poll()
                seconds.append(shown.seconds)
                errors += len(shown.failed)
            except httpx.HTTPError:
                errors += 1
    return seconds, errors


def usual_people(database):
    """25 people each open a tab every 3 s, while a changed setting has everything priced again."""
    desk = rig(database, USUAL)
    with closing(Store(desk.priced and desk.url)) as store, desk.serving() as (server, client):
        for url in every_tab():  # As on a server that has been up for a while.
            Visitor(client).show(url)
        usual = read_assumptions(revisions.at(store)).senior_recovery_pct
        change_assumption(store, "senior_recovery_pct", str(usual + 1))
        wait_for(lambda: health(client).get("scheduler") == "working", 60)
        end, web, worker, working = time.monotonic() + CROWD_SECONDS, [], 0, []
        with ThreadPoolExecutor(PEOPLE) as threads:
            people = [threads.submit(_act, client.base_url, seed, end) for seed in range(PEOPLE)]
            while time.monotonic() < end:
                own, *children = family(server.pid)
                web.append(megabytes([own]))
                worker = max(worker, megabytes(children))
                working.append(health(client).get("scheduler") == "working")
                mapped = getattr(own.memory_info(), "shared", 0) / 1e6
                time.sleep(1)
    with closing(Store(desk.url)) as store:  # The run was stopped, and the next clears it away.
        change_assumption(store, "senior_recovery_pct", str(usual))
    seconds = [one for person in people for one in person.result()[0]]
    errors = sum(person.result()[1] for person in people)
    yield f"{len(seconds)} tabs in {CROWD_SECONDS} s, {np.mean(working):.0%} of it during a run"
    yield f"{errors} errors {verdict(not errors, 'none')}"
    middle, high = np.median(seconds), _p95(seconds)
    yield f"Median {middle:.2f} s, 95th percentile {high:.2f} s {verdict(high < 1, '1 s')}"
    yield f"The web process: at most {max(web):.0f} MB {verdict(max(web) <= 512, '512 MB')}"
    yield f"  usually {np.median(web):.0f} MB; {mapped:.0f} MB are files that processes share"
    yield f"The worker: at most {worker:.0f} MB {verdict(worker <= 512, '512 MB')}"


def _tenfold(database, days):
    sizes = Size(days=days), Size(10 * USUAL.names, 10 * USUAL.bonds, days)
    costs = [rig(database, size).priced for size in sizes]
    yield from (f"{size}: {cost}" for size, cost in zip(sizes, costs, strict=True))
    longer, larger = costs[1].seconds / costs[0].seconds, costs[1].megabytes / costs[0].megabytes
    yield f"The run takes {longer:.1f} times as long {verdict(longer <= 12, 12)}"
    yield f"It takes {larger:.2f} times the memory {verdict(larger <= 1.5, 1.5)}"
    usual, large = (_tabs(database, size) for size in sizes)
    for label, kind in (("Uncached", 0), ("Cached", 1)):
        before, after = (1e3 * _p95(one[kind] for one in tabs.values()) for tabs in (usual, large))
        yield (
            f"{label} tabs, 95th percentile: {before:.0f} and {after:.0f} ms, "
            f"{after / before:.1f} times {verdict(after <= 2 * before, 2)}"
        )
    slower = {url: large[url][0] / usual[url][0] for url in usual}
    over = sorted((url for url in slower if slower[url] > 2), key=slower.get, reverse=True)
    yield (
        f"Uncached tabs take a median of {np.median(list(slower.values())):.1f} times as long; "
        f"{len(over)} of {len(slower)} take over twice as long {verdict(not over, 'none')}"
    )
    yield from (f"  {slower[url]:.1f} times, {1e3 * large[url][0]:.0f} ms  {url}" for url in over)


def tenfold_short(database):
    """Ten times the bonds and names against the usual number, both over four months."""
    return _tenfold(database, min(_SHORT_DAYS, USUAL.days))


def tenfold_whole(database):
    """Ten times the bonds and names over the whole history: half an hour, and 12 GB of disk."""
    return _tenfold(database, USUAL.days)


tenfold_whole.only_by_name = True

BENCHMARKS = on_each_database(
    *(usual_import, usual_run, usual_pages, usual_new_day, usual_people),
    *(tenfold_short, tenfold_whole),
)
