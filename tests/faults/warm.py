"""Imported by the process that the victims are forked from, so that each starts at once."""

import engine.intake.importing
import engine.jobs.running  # noqa: F401
from engine.jobs.warming import compile_kernels

compile_kernels()
