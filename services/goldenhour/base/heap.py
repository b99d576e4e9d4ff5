"""A binary min-heap for kernels, over two arrays that the caller sizes for every push.

An item is pushed again when its key falls, and the caller skips the outdated entry.
"""

from goldenhour.base.arrays import Floats, Ints
from goldenhour.base.kernels import step


@step
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Add an item, and return the new size."""
    hole = size
    while hole > 0:
        parent = (hole - 1) >> 1
        if keys[parent] <= key:
            break
        keys[hole], items[hole] = keys[parent], items[parent]
        hole = parent
    keys[hole], items[hole] = key, item
    return size + 1


@step
def pop(keys: Floats, items: Ints, size: int) -> tuple[float, int, int]:
    """Remove the least item, and return its key, the item and the new size."""
    least_key, least_item = keys[0], items[0]
    size -= 1
    key, item = keys[size], items[size]
    hole, child = 0, 1
    while child < size:
        child += keys[child + 1] < keys[child]  # Slot `size` still holds `key`, so this is safe.
        if key <= keys[child]:
            break
        keys[hole], items[hole] = keys[child], items[child]
        hole, child = child, 2 * child + 1
    keys[hole], items[hole] = key, item
    return least_key, least_item, size
