"""However the inputs came to be, every analytic's results are those of a fresh computation.

HISTORIES=20 tries twenty seeds instead of one.
"""

import os

import numpy as np
import pytest

from db import revisions
from db.store import Store
from engine.analytics.assumptions import change_assumption
from engine.intake.merging import merge_issuers
from tests.support.desk import Desk
from tests.support.small_market import assert_same, copy_inputs, published, small_market

STEPS, STEPS_PER_CHECK = 8, 4
_QUOTES = ("cds_quotes", "bond_quotes", "curves")


class History:
    """Each method that begins with `do_` is something that a desk may do next."""

    def __init__(self, desk, seed):
        self.desk, self.rng, self.tables = desk, np.random.default_rng(seed), small_market(330)
        self.days = np.unique(self.tables["cds_quotes"]["date"])
        self.imports, self.log = [], []
        self.held_back = {self.days[-1], self.days[-2], *self.rng.choice(self.days, 3)}
        desk.load(
            *(
                rows[~rows["date"].isin(self.held_back)] if name in _QUOTES else rows
                for name, rows in self.tables.items()
            )
        )

    def _load(self, *frames):
        self.imports += filter(None, [self.desk.load(*frames).revision])

    def _some(self, name, most=3):
        rows = self.tables[name]
        return rows.sample(min(most, len(rows)), random_state=self.rng)

    def do_add_a_day(self):
        day = self.rng.choice(sorted(self.held_back))
        self._load(*(rows[rows["date"] == day] for rows in map(self.tables.get, _QUOTES)))
        return day

    def do_correct_numbers(self):
        names = [name for name, rows in self.tables.items() if "date" in rows]
        rows = self._some(name := self.rng.choice([*names, *_QUOTES, "bonds"]))
        measured = [column for column in rows.select_dtypes(float) if (rows[column] % 1 > 0).any()]
        self._load(rows.assign(**{column: rows[column] * 1.003 for column in measured[-1:]}))
        return name

    def do_describe_anew(self):
        issuer = self._some("issuers", 1)
        rated = issuer[[]].assign(date=self.rng.choice(self.days), subject=issuer["issuer"])
        frames = {
            "country": issuer.assign(country="FR"),
            "rating": rated.assign(rating=self.rng.choice(["AAA", "B", "D"])),
            "owner": self._some("bonds", 1).assign(issuer=issuer["issuer"].item()),
        }
        self._load(frames[name := self.rng.choice(list(frames))])
        return name

    def do_withdraw(self):
        if not self.imports:
            return self.do_add_a_day()
        revision = self.imports.pop(self.rng.integers(len(self.imports)))
        revisions.withdraw(self.desk.store, revision)
        return revision

    def do_edit(self):
        if self.rng.random() < 0.3:
            return change_assumption(self.desk.store, "senior_recovery_pct", "35")
        ids = self.desk.table("issuers")["issuer_id"]
        return merge_issuers(self.desk.store, *map(int, self.rng.choice(ids, 2, replace=False)))

    def step(self):
        chances = {"add_a_day": 3, "correct_numbers": 4, "describe_anew": 2, "withdraw": 3}
        name = self.rng.choice([*np.repeat(list(chances), list(chances.values())), "edit"])
        self.log.append((name, getattr(self, f"do_{name}")()))


@pytest.mark.parametrize("seed", range(int(os.environ.get("HISTORIES", 1))))
def test_incremental_results_equal_a_fresh_computation(desk, tmp_path, seed):
    history = History(desk, seed)
    desk.run()
    empty = [name for name, rows in published(desk.store).items() if rows.empty]
    assert empty == ["score_pools"]  # Weekly quotes give too few scores to pool.
    for step in range(1, STEPS + 1):
        history.step()
        desk.run()
        if step % STEPS_PER_CHECK == 0:
            fresh = Desk(Store(f"sqlite:///{tmp_path}/fresh-{step}"))
            copy_inputs(desk.store, fresh.store)
            fresh.run()
            print(history.log)
            assert_same(published(desk.store), published(fresh.store))
            fresh.store.close()
