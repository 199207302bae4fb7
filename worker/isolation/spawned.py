"""A job process that is no fork.

Run as `python -m worker.isolation.spawned ROOT`. Its standard input is a pipe from the worker, which hands over the
channel. If that pipe closes, the worker was killed: this then removes ROOT, where its folder lies, and ends.
"""

import os
import sys
from contextlib import suppress
from shutil import rmtree
from threading import Event

from mmdn.core.system import system
from mmdn.core.system.parent import watch_parent


def _leave(root: str) -> None:
    try:
        os.chdir(os.path.dirname(root))
        rmtree(root, ignore_errors=True)
    finally:
        system.kill_own_group()


def main() -> None:
    channel = system.receive_socket()
    channel.set_inheritable(False)
    system.lead_group()
    watch_parent(lambda: _leave(sys.argv[1]))

    from worker.isolation import job  # This takes seconds, during which the worker may end.

    with suppress(ConnectionError):
        job.serve(channel.makefile("rwb", buffering=0), prepare=lambda warm_up: warm_up(), sandboxed=False)
    Event().wait()  # The worker has let go. It ends this process, or else its own end does.


if __name__ == "__main__":
    main()
