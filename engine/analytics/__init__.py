"""Stored data in, a figure out: one package for each subject."""
