"""The files that go with a Python problem: what they may be called, and how its code imports those that are modules."""

import builtins
import pkgutil
import secrets
import sys
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from mmdn.core.errors import InputError
from mmdn.core.system import system
from mmdn.problems.python.frames import is_users

# How to give a missing file. The command line adds its flag to these words.
AS_DATA = "as one of its data files"

# In bytes. No common file system takes more.
_LONGEST_NAME = 255


def check_names(names: Iterable[str], problem_file: str) -> None:
    """Raises InputError unless each name can be that of a file of its own, beside the problem's."""
    taken = {_folded(problem_file): "The problem's own file has that name. Leave it out of the data."}
    for name in names:
        if "/" in name or "\\" in name:
            fault = "Give it a name without folders, and open it by that name."
        elif not name.strip(". ") or not name.isprintable() or len(name.encode()) > _LONGEST_NAME:
            fault = f"Give it a name of up to {_LONGEST_NAME} bytes, which is more than dots and spaces."
        elif not system.is_file_name(name):
            fault = "The service's operating system does not allow that name. Rename it."
        else:
            fault = taken.get(_folded(name), "")
        if fault:
            raise InputError(f"A data file cannot be called {name[:100]!r}. {fault}", field="data")
        taken[_folded(name)] = "Another has that name, whatever the case of its letters. Rename one."


def _folded(name: str) -> str:
    """Equal for names that some file system takes for the same."""
    return unicodedata.normalize("NFC", name).casefold()


@contextmanager
def modules_from(folder: Path, problem_file: str) -> Iterator[None]:
    """Let the user's code import the modules in `folder` ahead of installed ones, as a script's can.

    Unlike a script's, they stay behind for all other code, so a `random.py` or an `app.py` breaks no library.
    """
    invalidate_caches()
    names = {module.name for module in pkgutil.iter_modules([str(folder)])} - {Path(problem_file).stem}
    rivals = {name for name in names if _is_also_elsewhere(name, folder)}
    own = names - rivals - set(sys.modules)
    sys.path.append(str(folder))
    try:
        with _preferring(folder, rivals, own) if rivals else nullcontext():
            yield
    finally:
        if str(folder) in sys.path:
            sys.path.remove(str(folder))
        _forget(own)


def _is_also_elsewhere(name: str, folder: Path) -> bool:
    if name in sys.builtin_module_names or name == "__main__":
        return False  # Not even a script can replace these.
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
    origin = Path(spec.origin or "") if spec else None
    return origin is not None and folder not in (origin.parent, origin.parent.parent)


@contextmanager
def _preferring(folder: Path, rivals: Collection[str], others: Collection[str]) -> Iterator[None]:
    """For the user's import statements, the `rivals` mean the members of a private package that is `folder`.

    Worker processes know nothing of that, so they are sent copies of these modules and of the `others` beside them.
    """
    import cloudpickle  # The API checks names with this module, and pickles nothing.

    spec = ModuleSpec(f"_beside_{secrets.token_hex(4)}", None, is_package=True)
    spec.submodule_search_locations = [str(folder)]
    package = sys.modules[spec.name] = module_from_spec(spec)
    cloudpickle.register_pickle_by_value(package)
    copied = {spec.name: package}
    usual = builtins.__import__

    def importing(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> ModuleType:
        top = name.partition(".")[0]
        if not level and top in rivals and _is_of_user(globals):
            module = usual(f"{spec.name}.{name}", globals, locals, fromlist)
            return module if fromlist else sys.modules[f"{spec.name}.{top}"]
        module = usual(name, globals, locals, fromlist, level)
        if not level and top in others:
            cloudpickle.register_pickle_by_value(copied.setdefault(top, sys.modules[top]))
        return module

    builtins.__import__ = importing
    try:
        yield
    finally:
        builtins.__import__ = usual
        for module in copied.values():
            cloudpickle.unregister_pickle_by_value(module)
        _forget({spec.name})


def _is_of_user(namespace: Any) -> bool:
    file = (namespace or {}).get("__file__")
    return isinstance(file, str) and is_users(file)


def _forget(packages: Collection[str]) -> None:
    """So that another problem's module of the same name is not taken for one of these."""
    for name in [name for name in sys.modules if name.partition(".")[0] in packages]:
        del sys.modules[name]
