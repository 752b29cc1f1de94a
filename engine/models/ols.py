"""Ordinary least squares, on statsmodels. Every single regression of the models is fitted here.

Regressions that are solved by the thousand as one stack of arrays are in `systematic.exposures`.
statsmodels is imported on first use, so that a process which fits nothing starts quickly.
"""

import numpy as np

from engine.market.arrays import Floats, Ints, floats


class Ols:
    """The fit of y on the columns of X: b = (X'X)⁻¹ X'y, in units of y per unit of each column.

    No constant is added. The columns must be independent: each caller has its own rule for those
    that are not. They are scaled to unit length for the fit, so their units cost no precision.
    Below, X has n rows and k columns, and e is the residual.
    """

    def __init__(self, y: Floats, design: Floats) -> None:
        from statsmodels.regression.linear_model import OLS

        self._lengths = np.linalg.norm(design, axis=0)
        self._results = OLS(y, design / self._lengths, hasconst=False).fit()
        self.coefficient = floats(self._results.params / self._lengths)
        self.residual = floats(self._results.resid)

    def _in_units(self, covariance: Floats) -> Floats:
        return floats(covariance / np.outer(self._lengths, self._lengths))

    def inverse_gram(self) -> Floats:
        """(X'X)⁻¹."""
        return self._in_units(self._results.normalized_cov_params)

    def leverage(self) -> Floats:
        """h, the diagonal of X (X'X)⁻¹ X'."""
        model = self._results.model
        return floats((model.wexog * model.pinv_wexog.T).sum(axis=1))

    def classical_covariance(self) -> Floats:
        """e'e / (n - k) · (X'X)⁻¹."""
        return self._in_units(self._results.cov_params())

    def hc1_covariance(self) -> Floats:
        """n / (n - k) · (X'X)⁻¹ X' diag(e²) X (X'X)⁻¹. Source: MacKinnon and White (1985)."""
        return self._in_units(self._results.cov_HC1)

    def hc3_covariance(self) -> Floats:
        """(X'X)⁻¹ X' diag(e² / (1 - h)²) X (X'X)⁻¹. Source: MacKinnon and White (1985)."""
        return self._in_units(self._results.cov_HC3)

    def clustered_covariance(self, cluster: Ints) -> Floats:
        """(X'X)⁻¹ (Σ s s') (X'X)⁻¹, where s is a cluster's X'e. No small-sample factor."""
        from statsmodels.stats.sandwich_covariance import cov_cluster

        return self._in_units(cov_cluster(self._results, cluster, use_correction=False))
