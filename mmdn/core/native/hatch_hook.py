"""The build hook, which adds the compiled kernels and the service to a wheel. Nothing imports this but Hatchling.

The wheel is for this machine, unless MMDN_WHEEL_PLATFORM holds the tag of one of the `TARGETS`.
"""

import os
import runpy
from pathlib import Path
from shutil import rmtree
from tempfile import mkdtemp
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The package cannot be imported while it is being built.
_COMPILING = runpy.run_path(str(Path(__file__).with_name("compiling.py")))
_PLATFORM = os.environ.get("MMDN_WHEEL_PLATFORM")
# Where the checkout's other folders go, unchanged. `mmdn/__main__.py` says why.
_SERVICE = {"app": "mmdn/service/app", "worker": "mmdn/service/worker", "alembic": "mmdn/service/app/migrations"}


class Contents(BuildHookInterface):
    def dependencies(self) -> list[str]:
        needs_zig = _PLATFORM or not _COMPILING["find_own_compiler"]()
        return [_COMPILING["SPARE_COMPILER"]] if needs_zig else []

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        build_data["pure_python"] = False
        if _PLATFORM:
            self._scratch = Path(mkdtemp())
            library = _COMPILING["cross_build"](_COMPILING["TARGETS"][_PLATFORM], self._scratch)
            build_data["tag"] = f"py3-none-{_PLATFORM}"  # The kernels use nothing of Python's.
        else:
            library = _COMPILING["build"]()
            build_data["infer_tag"] = True
        if version != "editable":
            build_data["force_include"] |= {str(library): f"mmdn/core/native/{library.name}", **_SERVICE}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if _PLATFORM:
            rmtree(self._scratch)
