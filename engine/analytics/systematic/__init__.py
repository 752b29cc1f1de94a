"""Systematic risk: tranches in a downturn, and traded names' exposure to the market.

A downturn is a what-if: `bond_or_tranche`, `diversification` and `index_tranches`.
Exposure is a two-pass regression on stored spreads, whose steps are `weekly` and `sources`,
`sample`, `factors`, `betas`, `cross_section` and `premia`.
"""
