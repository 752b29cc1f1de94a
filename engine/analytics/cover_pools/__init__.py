"""Stored cover pools, joined with the market and priced.

| Figure | Module |
|---|---|
| What issuers report, and what is assumed | `reports` |
| Fair spread, excess over it, and the OC that a target needs | `pricing` |
| Implied correlation; spread against OC | `sensitivities` |
| Fair spreads at each report, as stored | `values` |
| Kenyon's maps, approximate and exact | `maps` |
"""
