"""A local problem, loaded from a file that has been read already, as a pipe can be only once."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from app.cli.running.order import File, Formulas
from mmdn.files.text import decode


@contextmanager
def opened(
    source: str | Formulas | File, data: Sequence[File] = (), parameters: Mapping[str, float] | None = None
) -> Iterator[Any]:
    """What `mmdn.solve` takes. Until the block ends, a Python file's code finds its siblings and `data` by name."""
    if isinstance(source, str):
        yield source
        return
    # This imports JAX, which a mistake in an id or in a table need not wait for.
    from mmdn.loading import load_formulas, load_python_file

    if isinstance(source, Formulas):
        yield load_formulas(source.spec, parameters)
        return
    text, paths = decode(source.data, python=True), [file.path for file in data]
    with load_python_file(text, source.path, parameters, paths) as problem:
        yield problem
