from typing import NamedTuple

import numpy as np


class TextbookOls(NamedTuple):
    design: np.ndarray
    coefficient: np.ndarray
    residual: np.ndarray
    adjusted_r2: float

    def clustered(self, cluster):
        """The covariance, with the usual small-sample factor. With a cluster a row it is HC1."""
        rows, terms = self.design.shape
        scores = self.design * self.residual[:, None]
        sums = np.array([scores[cluster == one].sum(axis=0) for one in np.unique(cluster)])
        bread = np.linalg.inv(self.design.T @ self.design)
        factor = len(sums) / (len(sums) - 1) * (rows - 1) / (rows - terms)
        return factor * bread @ sums.T @ sums @ bread


def textbook_ols(y, design):
    """By the normal equations, as a check that owes nothing to statsmodels."""
    coefficient = np.linalg.solve(design.T @ design, design.T @ y)
    residual = y - design @ coefficient
    unexplained = residual @ residual / (len(y) - len(coefficient))
    return TextbookOls(design, coefficient, residual, 1 - unexplained / y.var(ddof=1))
