"""The folder in which a local Python file runs, so that it finds its modules and data as a script's code would."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from mmdn.core.errors import InputError
from mmdn.core.system import system
from mmdn.problems.python.data import modules_from


@contextmanager
def work_beside(file: Path, data: Sequence[Path] = ()) -> Iterator[None]:
    """Until the block ends, the file's siblings and `data` can be opened and imported by their names."""
    folder = file.parent.resolve()
    with ExitStack() as stack:
        if any(path.parent.resolve() != folder for path in data):
            targets = {path.name: path for path in (*folder.iterdir(), *data)}
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="mmdn-", ignore_cleanup_errors=True)))
            for name, target in targets.items():
                system.link(folder / name, target.resolve())
        stack.enter_context(modules_from(folder, file.name))
        stack.enter_context(chdir(folder))
        yield


def lacks_a_file(error: InputError) -> bool:
    # What a function's calls raised comes as words only.
    return isinstance(error.__cause__, OSError) or FileNotFoundError.__name__ in error.message
