"""Finds what a package's modules offer, so that adding one needs no edit elsewhere."""

import importlib
import pkgutil
from typing import Any


def collect(package: str, attribute: str) -> list[Any]:
    """The items of every module's list of that name, in order of module name."""
    modules = pkgutil.iter_modules(importlib.import_module(package).__path__, f"{package}.")
    return [
        item
        for module in modules
        for item in getattr(importlib.import_module(module.name), attribute, ())
    ]


def subpackages(package: str) -> list[str]:
    modules = pkgutil.iter_modules(importlib.import_module(package).__path__, f"{package}.")
    return [module.name for module in modules if module.ispkg]
