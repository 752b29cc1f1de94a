"""Index tranches under the one-factor Gaussian copula."""
