name: Paper

on:
  push:
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  paper:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - name: Install Rust
        run: rustup toolchain install stable --profile default && rustup default stable
      - uses: mamba-org/setup-micromamba@v2
      - name: Test, lint and build the PDF
        run: .ci/run
      - uses: actions/upload-artifact@v4
        with:
          name: basket_problem
          path: |
            build/basket_problem.pdf
            build/provenance.json
          if-no-files-found: error
