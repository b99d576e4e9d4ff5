"""Decorators that compile hot loops with Numba: cached on disk, and with the GIL released.

Numba's cache notices a change to a kernel's own file only, though it also compiles in the kernels
and constants of other files. So each cache entry is named for all the source that it may rest on.

Numba cannot type `:=` in a loop.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from goldenhour.base.front_door import imports_in, names_offered

Function = TypeVar("Function", bound=Callable[..., Any])

wide = cast(Callable[[Any], int], np.int64)
"""In a kernel, any whole number as 64 bits, so that what it is passed to is compiled only once."""


def kernel(function: Function) -> Function:
    """Compile a function on first use."""
    return cast(
        Function, numba.njit(cache=True, nogil=True, error_model="numpy")(_stamped(function))
    )


def step(function: Function) -> Function:
    """Compile a function that allocates and returns no array.

    It runs without reference counting, which otherwise dominates a small function that takes
    several arrays and is called in a hot loop.
    """
    compiled = numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)(
        _stamped(function)
    )
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Like `step`, for a function that only kernels call.

    It gets no wrapper for calls from Python, which is most of the compile time of a small function
    that takes many arrays.
    """
    compile_ = register_jitable(_nrt=False, error_model="numpy", no_cfunc_wrapper=True)
    return cast(Function, compile_(function))


def _stamped(function: Function) -> Function:
    """Numba names a function's cache files by its qualified name."""
    function.__qualname__ += f"_{_source_digest(function.__module__)}"
    return function


@cache
def _source_digest(module: str) -> str:
    """Of a module, and of all in its project that it imports, directly or not."""
    root = Path(sys.modules[module.partition(".")[0]].__path__[0])
    found, waiting = set[Path](), [Path(str(sys.modules[module].__file__))]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _files_imported(path, root)
    return hashlib.sha256(b"".join(map(_file_digest, sorted(found)))).hexdigest()[:12]


@cache
def _file_digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


@cache
def _files_imported(path: Path, root: Path) -> list[Path]:
    own = (
        (m, name)
        for m, name in imports_in(path.read_text("utf-8"))
        if m.partition(".")[0] == root.name
    )
    return [file for module, name in own for file in _files_holding(module, name, root)]


def _files_holding(module: str, name: str, root: Path) -> Iterator[Path]:
    """Through a front door, only the file that the name comes from."""
    place = root.parent.joinpath(*module.split("."))
    if not place.is_dir():
        yield place.with_suffix(".py")
    elif (home := names_offered(place / "__init__.py").get(name, module)) != module:
        yield from _files_holding(home, name, root)
    else:
        inside = place / f"{name}.py", place / name / "__init__.py", place / "__init__.py"
        yield next(each for each in inside if each.exists())
