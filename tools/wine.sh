#!/usr/bin/env bash
# Tests the Windows wheel in dist/ on Windows' own Python, under Wine. `make test-wine` runs this.
# Arguments replace the usual tests. Needs micromamba, and Debian's wine, wine64 and gcc-mingw-w64-x86-64-win32.
set -euo pipefail
cd "$(dirname "$0")/.."

home=${MMDN_WINE_DIR:-$PWD/.venv/wine}
python_home=$home/py
packages=$python_home/Lib/site-packages
export WINEPREFIX=$home/prefix WINEDEBUG=-all
# Microsoft's own C runtime comes with that Python, and Wine's lacks functions. A crash must not wait for a debugger.
export WINEDLLOVERRIDES="ucrtbase,msvcp140,vcruntime140,vcruntime140_1=n,b;winedbg.exe=d"

# Python does not start under Wine unless its standard streams are pipes.
in_wine() {
    true | /usr/lib/wine/wine64 "$@" 2>&1 | cat
}

set_up() {
    micromamba create --yes --quiet --prefix "$python_home" --platform win-64 --channel conda-forge python=3.12
    mkdir -p "$packages"
    # Wine 8 cannot answer the query that `platform` makes through this module.
    printf 'import sys\nsys.modules["_wmi"] = None\n' >"$packages/sitecustomize.py"
    # Nor has it the source of random bytes that packages written in Rust ask for.
    x86_64-w64-mingw32-gcc -shared -o "$python_home/bcryptprimitives.dll" -x c - <<'SOURCE'
#include <windows.h>
#include <ntsecapi.h>
__declspec(dllexport) BOOL ProcessPrng(BYTE *bytes, SIZE_T count) { return RtlGenRandom(bytes, count); }
SOURCE
    in_wine winecfg -v win10
}

[ -d "$WINEPREFIX" ] || set_up
.venv/bin/uv pip install --quiet --target "$packages" --python-platform windows --python-version 3.12 \
    --only-binary :all: --constraints requirements-dev.txt --reinstall-package mmdn \
    dist/mmdn-*-win_amd64.whl "dask[distributed]" hypothesis pyomo pytest statsmodels xlsxwriter

# The tests are copied, so that they import the wheel and not the checkout.
copy="$home/the tests"
rm -rf "$copy"
mkdir "$copy"
cp -r README.md benchmarks docs examples pyproject.toml tests "$copy"
cd "$copy"
[ $# -gt 0 ] || set -- tests/systems/whole.py tests/library -m "not slow"
# A virtual environment, as most users have: its python.exe is a launcher, with the real one as its child.
in_wine "$python_home/python.exe" -m venv --system-site-packages --without-pip venv
PYTHONDONTWRITEBYTECODE='' in_wine venv/Scripts/python.exe -m pytest -p no:cacheprovider "$@"
