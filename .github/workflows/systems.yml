# Builds the wheels on Linux, and tests each on its own system.
# NOT YET RUN: this file has only been checked with actionlint.
name: Systems

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheels:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make wheels
      - uses: actions/upload-artifact@v4
        with:
          name: wheels
          path: dist/*.whl

  test:
    needs: wheels
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.14"]
        system:
          - {runner: ubuntu-24.04, tag: manylinux_2_17_x86_64}
          - {runner: ubuntu-24.04-arm, tag: manylinux_2_17_aarch64}
          - {runner: macos-15, tag: macosx_11_0_arm64}
          - {runner: windows-2025, tag: win_amd64}
    runs-on: ${{ matrix.system.runner }}
    defaults:
      run:
        shell: bash
    steps:
      - name: Keep the line ends of the tests' files on Windows
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - uses: actions/download-artifact@v4
        with:
          name: wheels
          path: dist
      - name: Install the wheel, and remove the sources that would hide it
        run: |
          python -m pip install --only-binary :all: dist/*-${{ matrix.system.tag }}.whl "dask[distributed]" hypothesis pyomo pytest statsmodels xlsxwriter
          rm -r mmdn app worker alembic
      - run: python -m pytest tests/systems/whole.py tests/library -m "not slow"
