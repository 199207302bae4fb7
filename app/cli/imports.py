"""A quicker start for the commands that import much."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def uncollected() -> Iterator[None]:
    """Hide what the block imports from the garbage collector.

    Modules live for good, and its walks over them, at exit too, would take a fifth of a start.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
