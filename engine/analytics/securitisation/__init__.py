"""Securitisation: a deal's losses, coupons, capital and stress; its originator; a new issue.

Tables have a row for each tranche, the most senior first. A column's suffix gives its unit.
"""
