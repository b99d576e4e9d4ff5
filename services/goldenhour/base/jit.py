"""How kernels are compiled: cached on disk, and with the GIL released.

Numba's cache notices a change to a kernel's own file only. After editing a kernel that other files
call, delete the `*.nbi` and `*.nbc` files under `services/`. Numba cannot type `:=` in a loop.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

wide = cast(Callable[[Any], int], np.int64)
"""In a kernel, any whole number as 64 bits, so that what it is passed to is compiled only once."""


def kernel(function: Function) -> Function:
    """Compile a function on first use."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def step(function: Function) -> Function:
    """Compile a function that allocates and returns no array.

    It runs without reference counting, which otherwise dominates a small function that takes
    several arrays and is called in a hot loop.
    """
    compiled = numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)(function)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Like `step`, for a function that only kernels call.

    It gets no wrapper for calls from Python, which is most of the compile time of a small function
    that takes many arrays.
    """
    compile_ = register_jitable(_nrt=False, error_model="numpy", no_cfunc_wrapper=True)
    return cast(Function, compile_(function))
