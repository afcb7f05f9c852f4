# docs/install.md says which of these jobs have been run, and where.
name: test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  python:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}, ${{ matrix.versions }} versions
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.13", versions: pinned }
          - { os: windows-latest, python: "3.13", versions: pinned }
          - { os: macos-latest, python: "3.13", versions: pinned }
          - { os: ubuntu-latest, python: "3.12", versions: lowest }
          - { os: ubuntu-latest, python: "3.13", versions: newest }
    env:
      UV_PYTHON: ${{ matrix.python }}
      UV_COMPILE_BYTECODE: "1"
      # The tests read their own files as UTF-8. Baranov does not need this, and tests/cli/test_windows.py unsets it.
      PYTHONUTF8: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: astral-sh/setup-uv@v6
      - run: uv venv
      - if: matrix.versions == 'pinned'
        run: uv pip install -c constraints.txt -e .
      - if: matrix.versions == 'lowest'
        run: uv pip install --resolution lowest-direct -e .
      - run: uv pip install -e ".[dev]"
      - run: uv run --no-project baranov fit halibut-3a --out "runs/my demo" --seed 1
      - run: uv run --no-project pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

  lint-and-docs:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: astral-sh/setup-uv@v6
      - run: make lint wheels docs
      - uses: actions/upload-artifact@v4
        with: { name: manual, path: site }

  r:
    name: R on ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    steps:
      - uses: actions/checkout@v4
      - uses: astral-sh/setup-uv@v6
      - uses: r-lib/actions/setup-r@v2
        with: { use-public-rspm: true }
      - uses: r-lib/actions/setup-r-dependencies@v2
        with:
          working-directory: r
          extra-packages: any::rcmdcheck, flr/FLCore
      - uses: r-lib/actions/check-r-package@v2
        with:
          working-directory: r
          args: 'c("--no-manual")'
        env:
          BARANOV_SOURCE: ${{ github.workspace }}
