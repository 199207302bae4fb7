"""A local problem, loaded among its own files. A Python file runs with the user's own rights, as a script would."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from app.cli.running.order import File, Formulas
from mmdn.core.errors import InputError
from mmdn.files.text import decode
from mmdn.problems.python.data import modules_from


@contextmanager
def opened(source: str | Formulas | File, data: Sequence[File] = ()) -> Iterator[Any]:
    """What `mmdn.solve` takes. Until the block ends, a Python file's code finds its siblings and `data` by name."""
    if isinstance(source, str):
        yield source
        return
    # This imports JAX, which a mistake in an id or in a table need not wait for.
    from mmdn.loading import load_formulas, load_python

    if isinstance(source, Formulas):
        yield load_formulas(source.spec)
        return
    text, name, first = decode(source.data, python=True), source.path.name, Path.cwd()
    with ExitStack() as stack:
        folder = stack.enter_context(_folder(source, data))
        stack.enter_context(modules_from(folder, name))
        stack.enter_context(chdir(folder))
        try:
            problem = load_python(text, name)
        except InputError as error:
            if folder == first or not _lacks_a_file(error):
                raise
            os.chdir(first)  # Its paths may be written for the directory that the command is run from.
            problem = load_python(text, name)
        yield problem


@contextmanager
def _folder(source: File, data: Sequence[File]) -> Iterator[Path]:
    """The file's own folder. If some data lies elsewhere, a temporary one with links to both."""
    own = source.path.parent.resolve()
    if all(file.path.parent.resolve() == own for file in data):
        yield own
        return
    with TemporaryDirectory(prefix="mmdn-") as links:
        for name, target in {path.name: path for path in (*own.iterdir(), *(file.path for file in data))}.items():
            Path(links, name).symlink_to(target.resolve())
        yield Path(links)


def _lacks_a_file(error: InputError) -> bool:
    # What a function's calls raised comes as words only.
    return isinstance(error.__cause__, OSError) or FileNotFoundError.__name__ in error.message
