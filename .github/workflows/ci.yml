name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  check:
    runs-on: ubuntu-latest
    strategy:
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: bash .ci/run
      - run: make reports  # for the upload; it takes the variants that .ci/run has just checked
      - uses: actions/upload-artifact@v7
        with:
          name: reports-python-${{ matrix.python }}
          path: reports/
