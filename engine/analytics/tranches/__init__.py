"""Index tranches: the correlations that their quotes imply, and what follows from those.

`tranche_market` turns quotes into pricers, `correlations` is the job that calibrates them, and
`stored` reads its results. Each other module defines the figures that its name says.
"""
