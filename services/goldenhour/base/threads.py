"""A parallel map for kernels. It uses threads, since a fork is not safe under gRPC."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from joblib import Parallel, delayed

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_threads(
    work: Callable[[Item], Result], items: Iterable[Item], workers: int | None = None
) -> list[Result]:
    """Map `work` over `items`, in order. With no `workers`, one thread runs on each core."""
    return list(Parallel(workers or -1, backend="threading")(map(delayed(work), items)))
