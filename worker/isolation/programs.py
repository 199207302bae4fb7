"""Noticing that a problem's function wants a program. The kernel refuses that anyway; this only says so.

The function may catch the refusal and return a penalty, and `os.system` does not even raise. Its job would then give a
front of penalties, with no word of why.
"""

import os
import re
import subprocess
import sys
import traceback
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any

from mmdn.core.errors import InputError
from mmdn.problems.python.frames import LOADED, is_users

_MENTION = re.compile(rb"\b(subprocess|system|popen|(posix_)?spawn[lvpe]*|exec[lv][pe]*|fork)\b")
_STARTS = {"subprocess.Popen", "os.system", "os.posix_spawn", "os.exec", "os.fork"}
_LAUNCHERS = {"subprocess", "os", __name__}
_USES_ONE = {"subprocess", "Popen", "check_output", "check_call", "system", "popen"}
_REFUSAL = (
    "The function {} a program, which this service does not allow. Run the problem on your own machine, with "
    "mmdn run FILE or mmdn.solve."
)


def watch(sources: Iterable[bytes], refuse: Callable[[InputError], None]) -> None:
    """From now on, call `refuse` when a function of these sources starts a program, or writes the input for one."""
    if not any(map(_MENTION.search, sources)):
        return  # A hook slows all Python down a little, and cannot be removed.

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _STARTS:
            fault = _fault(starts=True)
        elif event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
            fault = _fault(starts=False)
        else:
            return
        if fault:
            refuse(fault)

    usual = subprocess.Popen.__init__

    @wraps(usual)
    def announced(*arguments: Any, **keywords: Any) -> None:
        hook("subprocess.Popen", ())  # Its own event comes after it has made pipes, which the kernel refuses.
        usual(*arguments, **keywords)

    subprocess.Popen.__init__ = announced  # type: ignore[method-assign]
    sys.addaudithook(hook)


def _fault(*, starts: bool) -> InputError | None:
    """None for what a library tries by itself, and for a file's top level: both may do well without."""
    stack = [frame for frame, _ in traceback.walk_stack(sys._getframe())]
    stack = [frame for frame in stack if frame.f_globals.get("__name__") not in _LAUNCHERS]
    own = [frame for frame in stack if is_users(frame.f_code.co_filename) and not _is_ours(frame.f_globals)]
    if not own or any(frame.f_code.co_name == "<module>" for frame in stack[: stack.index(own[-1]) + 1]):
        return None
    if not (stack[0] is own[0] if starts else any(_USES_ONE & set(frame.f_code.co_names) for frame in own)):
        return None
    lines = [frame.f_lineno for frame in own if frame.f_code.co_filename.startswith(LOADED)]
    return InputError(_REFUSAL.format("starts" if starts else "writes files for"), line=lines[0] if lines else None)


def _is_ours(namespace: dict[str, Any]) -> bool:
    return namespace.get("__package__") == __package__
