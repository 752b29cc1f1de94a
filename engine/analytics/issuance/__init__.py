"""Issuance statistics, central banks' purchases and the supply of bonds."""
