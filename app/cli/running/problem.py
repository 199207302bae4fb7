"""A local problem, loaded from a file that has been read already, as a pipe can be only once."""

import gc
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from app.cli.running.order import File, Formulas
from mmdn.files.text import decode


def import_solver() -> None:
    """This imports JAX, which a mistake in an id need not wait for. Call it before any of the user's code runs."""
    if "mmdn.solving" in sys.modules:
        return
    # Modules live for good, and the collector's walks over them, at exit too, would take a tenth of a short run.
    gc.disable()
    try:
        import_module("mmdn.solving")
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def opened(
    source: str | Formulas | File, data: Sequence[File] = (), parameters: Mapping[str, float] | None = None
) -> Iterator[Any]:
    """What `mmdn.solve` takes. Until the block ends, a Python file's code finds its siblings and `data` by name."""
    if isinstance(source, str):
        yield source
        return
    import_solver()
    from mmdn.loading.files import load_python_file
    from mmdn.loading.formulas import load_formulas

    if isinstance(source, Formulas):
        yield load_formulas(source.spec, parameters)
        return
    text, paths = decode(source.data, python=True), [file.path for file in data]
    with load_python_file(text, source.path, parameters, paths) as problem:
        yield problem
