"""How much a spread moves, whether it reverts, and which of several moves first."""
