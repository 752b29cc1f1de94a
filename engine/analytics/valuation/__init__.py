"""Stored bonds, curves and series, brought to the valuation models.

| Figure | Module |
|---|---|
| Fair prices, gaps, scores and verdicts | `bond_values` |
| The cost of rate and equity shocks | `shocks` |
| One bond's coefficients, history and spread curve | `bond_fit` |
| Errors out of sample | `backtest`, `model_comparison` |
| What moves hazards; conditional forecasts | `drivers`, `driver_study` |
| Loss rates and implied recovery | `loss_rates`, `recovery_summaries` |
| What moves loss rates; whether their ratio is stable | `loss_drivers`, `stability` |

`fair_values`, `hazard_drivers` and `implied_recoveries` write and read the stored results.
"""
