"""numba's compile cache, with changes that need its internals: hence the pin on its version."""

import hashlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, make_library_cache
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import nrtdynmod
from numba.core.runtime.nrt import rtsys


@cache
def _digest(file: str) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()


def _with_callees(function: Any, found: set[Any]) -> set[Any]:
    found.add(function)
    for name in function.__code__.co_names:
        called = function.__globals__.get(name)
        if isinstance(called, Dispatcher) and called.py_func not in found:
            _with_callees(called.py_func, found)
    return found


_RuntimeCache = make_library_cache("runtime")


def _runtime(target_context: Any) -> Any:
    """numba would compile its reference counting in every process, which takes 20 MB."""
    kept = library = None
    with suppress(RuntimeError, OSError):  # No folder for the cache.
        kept = _RuntimeCache(_runtime)
        library = kept._load_overload((), target_context)
    if library is None:
        module, library = nrtdynmod.create_nrt_module(target_context)
        library.enable_object_caching()
        library.add_ir_module(module)
        library.finalize()
        if kept:
            with suppress(OSError):
                kept.save_overload((), library)
    return library


nrtdynmod.compile_nrt_functions = _runtime


class KernelCache(FunctionCache):
    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """numba itself would miss a change to a kernel that is called from another file."""
        files = {one.__code__.co_filename for one in _with_callees(self._py_func, set())}
        usual = FunctionCache._index_key(self, signature, codegen)
        return *usual, *sorted(map(_digest, files))

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """numba itself would first import its whole compiler: half a second, and 25 MB."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, target_context)
