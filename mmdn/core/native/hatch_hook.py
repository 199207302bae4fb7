"""The build hook that compiles the kernels at installation. Nothing imports this but Hatchling."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The package cannot be imported while it is being built.
_COMPILING = runpy.run_path(str(Path(__file__).with_name("compiling.py")))


class Kernels(BuildHookInterface):
    def dependencies(self) -> list[str]:
        return [] if _COMPILING["compiler"]() else [_COMPILING["SPARE_COMPILER"]]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        library = _COMPILING["build"]()
        build_data["artifacts"].append(library.relative_to(self.root).as_posix())
        build_data.update(pure_python=False, infer_tag=True)
