"""Keeps a process small and quick."""

import gc
import importlib
import os
import sys
from types import ModuleType
from typing import Any

from engine import memory

_MANTINE = "dash_mantine_components"
_MANTINE_IN_USE = (
    *("Button", "ColorSchemeToggle", "DateInput", "InputWrapper", "MantineProvider", "MultiSelect"),
    *("PasswordInput", "Popover", "PopoverDropdown", "PopoverTarget", "Progress"),
    *("SegmentedControl", "Select", "Slider", "Text", "TextInput"),
)


class _FewComponents(ModuleType):
    """Stands in for Mantine's list of components. The two hundred others would take 16 MB."""

    @property
    def __all__(self) -> list[str]:
        return list(_MANTINE_IN_USE)

    def __getattr__(self, name: str) -> Any:
        if name not in _MANTINE_IN_USE:
            raise AttributeError(name)
        return getattr(importlib.import_module(f"{_MANTINE}.{name}"), name)


def keep_small() -> None:
    """Before the libraries are imported."""
    # The matrices here are small, and OpenBLAS's idle threads would spin on the cores of others.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing, compiling and moving rows make many objects and few cycles.
    gc.set_threshold(20_000)
    memory.limit_hoarding()
    sys.modules.setdefault(f"{_MANTINE}._imports_", _FewComponents(f"{_MANTINE}._imports_"))
