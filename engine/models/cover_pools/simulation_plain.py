"""The exact simulation of `simulation.py`, written for reading. Tests compare the two.

It draws every asset, keeps an explicit list of spares, and has no variance reduction.
"""

import math

import numpy as np
from scipy.special import ndtr

from engine.market.arrays import Floats, Ints
from engine.models.cover_pools.programme import QUARTER, Programme, cumulative
from engine.models.cover_pools.simulation import Estimate


def _swap_in_spares(
    of: Programme,
    issuer_default: float,
    default: Floats,
    trigger: Floats,
    spares: list[tuple[float, float]],
) -> float:
    """On one path, swap spares into the pool's `default` and `trigger` times, in place.

    Each spare is (trigger time, default time). Returns the replacements left afterwards.
    """
    end = min(issuer_default, QUARTER * len(of.discount))
    outside: list[float] = []  # Default times of the triggered assets that are not in the pool.
    capital = float(of.replacements)
    while spares:
        next_asset = trigger.argmin()
        next_spare = min(spares)
        time = min(trigger[next_asset], next_spare[0])
        capital = of.replacements - of.spare_cost * len([t for t in outside if t <= time])
        if time >= end or capital <= 0:
            return 0
        if time == next_spare[0]:
            spares.remove(next_spare)
            outside.append(next_spare[1])
        else:
            outside.append(default[next_asset])
            trigger[next_asset], default[next_asset] = spares.pop(0)
    return capital


def simulate(of: Programme, paths: int, rng: np.random.Generator) -> Estimate:
    """The notes' fair spread and its standard error. Arrays are paths by assets."""
    quarters = len(of.discount)
    quarter_ends = QUARTER * np.arange(quarters + 1)
    common = math.sqrt(of.correlation) * rng.normal(size=paths)

    def event_times(*hazards: Floats) -> list[Floats]:
        """One new name on each path. A single draw decides its age at each kind of event."""
        latent = common + math.sqrt(1 - of.correlation) * rng.normal(size=paths)
        level = -np.log(ndtr(-latent))
        return [
            np.interp(level, cumulative(hazard, quarters), quarter_ends, right=np.inf)
            for hazard in hazards
        ]

    def new_assets(classes: Ints) -> tuple[Floats, Floats]:
        """Their ages at default, and at the trigger."""
        ages = np.array([event_times(of.hazard[k], of.trigger[k]) for k in classes])
        return ages[:, 0].T, ages[:, 1].T

    every_class = np.arange(len(of.count))
    asset_class = np.repeat(every_class, of.count)
    (issuer_default,) = event_times(of.issuer)
    default, trigger = new_assets(asset_class)
    replacements = np.full(paths, of.replacements)

    if of.spares:
        spare_default, spare_trigger = new_assets(np.zeros(of.spares, np.int64))
        for path in range(paths):
            spares = list(zip(spare_trigger[path], spare_default[path], strict=True))
            replacements[path] = _swap_in_spares(
                of, issuer_default[path], default[path], trigger[path], spares
            )

    # In the model of spares, assets are from now on replaced only on default.
    is_on_default = of.spares is not None
    due = default.copy() if is_on_default else trigger
    for used in range(of.replacements):
        new_default, new_trigger = new_assets(every_class)
        new_due = new_default if is_on_default else new_trigger
        rows = np.flatnonzero((due.min(axis=1) < issuer_default) & (used < replacements))
        slot = due[rows].argmin(axis=1)
        now = due[rows, slot]
        default[rows, slot] = now + new_default[rows, asset_class[slot]]
        due[rows, slot] = now + new_due[rows, asset_class[slot]]

    pool_loss = np.column_stack([(default <= t) @ of.loss[asset_class] for t in quarter_ends[1:]])
    note_loss = np.maximum(pool_loss - of.attachment, 0) / (1 - of.attachment)
    protection = np.diff(note_loss, prepend=0) @ of.discount
    annuity = QUARTER * (1 - note_loss) @ of.discount
    spread = protection.mean() / annuity.mean()
    error = (protection - spread * annuity).std() / annuity.mean() / math.sqrt(paths)
    return Estimate(float(spread), float(error))
