"""What differs between operating systems. `posix` and `windows` define the same names, and `posix` explains them.

A simulator's keeper imports this for each run, so it uses only the standard library, and little of that.
"""

import sys

if sys.platform == "win32":
    from mmdn.core.system import windows as system
else:
    from mmdn.core.system import posix as system

__all__ = ["system"]
