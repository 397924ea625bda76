"""Compiling kernels with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compiles `function` on first use, to run without the GIL, and caches it on disk."""
    try:
        return cast(_Function, numba.njit(function, nogil=True, cache=True))
    except RuntimeError:  # No folder is writable, as in a read-only container.
        return cast(_Function, numba.njit(function, nogil=True))


def subroutine(function: _Function) -> _Function:
    """Compiles `function` into the kernels that call it. It must allocate nothing."""
    # No wrappers are needed for calls from Python or C, and without `_nrt` Numba counts no
    # references to the arrays that are passed in.
    options: Any = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(_Function, numba.njit(function, forceinline=True, **options))
