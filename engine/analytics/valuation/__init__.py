"""Stored bonds, curves and series, brought to the valuation models. Jobs and pages share it."""
