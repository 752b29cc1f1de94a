"""Interest-rate curves, and covered curves over them."""
