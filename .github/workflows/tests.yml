name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    env:
      ECGLAB_OFFLINE: "1"
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - name: Install
        run: python -m pip install --constraint constraints.txt --editable ".[test]"
      - name: Run the tests
        run: python run_all.py test
      - name: Build one deck from simulated patients
        run: python run_all.py --data simulated --only reconstruction --patients 1
      - uses: actions/upload-artifact@v4
        with:
          name: deck-${{ matrix.os }}-${{ matrix.python }}
          path: reports/simulated/slides/reconstruction.pdf
          if-no-files-found: error
