name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test-on-macos:
    runs-on: macos-15
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      # poppler is for the tests, which read the PDFs with it. texkiln itself does without.
      - name: Install MacTeX and what the tests need
        run: |
          brew install --cask mactex-no-gui
          brew install poppler pygments
          echo /Library/TeX/texbin >> "$GITHUB_PATH"
      - name: Test, and build the PDF
        run: make test paper

  build:
    strategy:
      matrix:
        include:
          - { runner: ubuntu-24.04, target: x86_64-unknown-linux-gnu, vscode: linux-x64 }
          - { runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu, vscode: linux-arm64 }
          - { runner: macos-15, target: x86_64-apple-darwin, vscode: darwin-x64 }
          - { runner: macos-15, target: aarch64-apple-darwin, vscode: darwin-arm64 }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - name: Build the wheel
        uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          manylinux: auto
          args: --release --locked --manifest-path crates/texkiln/Cargo.toml --out wheels
      - name: Make an archive of the wheel's program
        env:
          TARGET: ${{ matrix.target }}
        run: |
          mkdir dist archive
          cp wheels/*.whl dist/
          unzip -j wheels/*.whl '*/scripts/texkiln' -d archive
          chmod +x archive/texkiln
          cp LICENSE archive/
          tar -czf "dist/texkiln-$TARGET.tar.gz" -C archive texkiln LICENSE
      - name: Pack the VS Code extension with that program
        env:
          TARGET: ${{ matrix.vscode }}
        run: |
          editors/make-vsix archive/texkiln "$TARGET"
          cp build/texkiln.vsix "dist/texkiln-$TARGET.vsix"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: dist/
          if-no-files-found: error

  publish:
    if: github.ref_type == 'tag'
    needs: [build, test-on-macos]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - name: Attach them to a release
        env:
          GH_TOKEN: ${{ github.token }}
        run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --generate-notes dist/*
