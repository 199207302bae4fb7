"""Builds a wheel for each system into dist/, and checks its tag against its binary. `make wheels` runs this."""

import os
import re
import runpy
import subprocess
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

import lief

ROOT = Path(__file__).parents[1]
COMPILING = runpy.run_path(str(ROOT / "mmdn/core/native/compiling.py"))

# What every machine of that system has.
LINUX_LIBRARIES = r"lib(c|m|dl|pthread)\.so\.\d|ld-linux.*"
MACOS_LIBRARIES = r"/usr/lib/libSystem\.B\.dylib"
WINDOWS_LIBRARIES = r"(?i)(kernel32|ntdll|api-ms-win-crt-.*)\.dll"


def build_wheel(tag: str) -> Path:
    command = [sys.executable, "-m", "hatchling", "build", "--target", "wheel"]
    environment = os.environ | {"MMDN_WHEEL_PLATFORM": tag}
    subprocess.run(command, cwd=ROOT, env=environment, check=True)
    return max(ROOT.glob(f"dist/mmdn-*-{tag}.whl"), key=os.path.getmtime)


def check_wheel(wheel: Path) -> None:
    tag = wheel.stem.rpartition("-")[2]
    target = COMPILING["TARGETS"][tag]
    expected = f"mmdn/core/native/{COMPILING['name_library'](target.system, target.machine)}"
    with zipfile.ZipFile(wheel) as archive, TemporaryDirectory() as folder:
        names = archive.namelist()
        require(all(re.match(r"mmdn(/|-.*\.dist-info/)", name) for name in names), "installs more than mmdn")
        require([name for name in names if name.endswith((".so", ".dll"))] == [expected], f"must hold only {expected}")
        # LIEF would complain that a stripped library for macOS has no table of its functions' starts.
        with lief.logging.level_scope(lief.logging.LEVEL.CRITICAL):
            binary = lief.parse(archive.extract(expected, folder))
    {"linux": check_linux, "darwin": check_macos, "win32": check_windows}[target.system](binary, tag)
    exported = {function.name.removeprefix("_") for function in binary.exported_functions}
    missing = list_kernels() - exported
    require(not missing, f"lacks the kernels {sorted(missing)}")


def list_kernels() -> set[str]:
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "mmdn").rglob("*.py"))
    return set(re.findall(r'\bkernel\("(\w+)"', sources))


def check_linux(binary: lief.Binary, tag: str) -> None:
    require(isinstance(binary, lief.ELF.Binary), "is not for Linux")
    _, major, minor, machine = tag.split("_", 3)
    require(binary.header.machine_type.name.lower() == machine, f"is not for {machine}")
    check_libraries(binary.libraries, LINUX_LIBRARIES)
    for library in binary.symbols_version_requirement:
        for version in library.get_auxiliary_symbols():
            numbers = tuple(map(int, re.findall(r"\d+", version.name)))
            require(numbers <= (int(major), int(minor)), f"needs {version.name}")


def check_macos(binary: lief.Binary, tag: str) -> None:
    require(isinstance(binary, lief.MachO.Binary), "is not for macOS")
    _, major, minor, machine = tag.split("_", 3)
    require(binary.header.cpu_type.name.lower() == machine, f"is not for {machine}")
    needed = [library.name for library in binary.libraries if library.command.name != "ID_DYLIB"]
    check_libraries(needed, MACOS_LIBRARIES)
    require(tuple(binary.build_version.minos[:2]) <= (int(major), int(minor)), "needs a later macOS")
    require(binary.has_code_signature, "has no signature, without which Apple's processors run nothing")


def check_windows(binary: lief.Binary, tag: str) -> None:
    require(isinstance(binary, lief.PE.Binary), "is not for Windows")
    require(tag == f"win_{binary.header.machine.name.lower()}", f"is for {binary.header.machine.name}")
    check_libraries(binary.libraries, WINDOWS_LIBRARIES)


def check_libraries(needed: list[str], allowed: str) -> None:
    for name in needed:
        require(bool(re.fullmatch(allowed, name)), f"needs {name}")


def require(holds: bool, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def main(tags: list[str]) -> None:
    for tag in tags or COMPILING["TARGETS"]:
        wheel = build_wheel(tag)
        try:
            check_wheel(wheel)
        except ValueError as error:
            wheel.unlink()
            sys.exit(f"{wheel.name} {error}.")


if __name__ == "__main__":
    main(sys.argv[1:])
