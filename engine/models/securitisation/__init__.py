"""Securitisation: tranche losses and coupons, regulatory capital, and the pricing of new issues."""
