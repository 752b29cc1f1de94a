from dataclasses import replace

import numpy as np

from engine.models.cover_pools.programme import Programme, flat_discount


def programme(names=100, hazard=0.016667, trigger=None, issuer=0.083333, **changes):
    """Kenyon's example."""
    hazards = np.array([[hazard]]), np.array([[trigger or hazard]]), np.array([float(issuer)])
    pool = np.array([names]), np.array([0.6 / names])
    return replace(Programme(*pool, *hazards, 20, 0.3, 0.05, flat_discount(0.03, 5)), **changes)
