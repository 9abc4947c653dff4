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

  test-on-linux:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - name: Test, and build the PDF
        run: make test paper

  test-on-windows:
    strategy:
      fail-fast: false
      matrix:
        tex: [tinytex, miktex]
    runs-on: windows-2025
    timeout-minutes: 180
    defaults:
      run:
        shell: bash
    steps:
      - name: Keep the line ends of the sources
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - name: Install poppler, with which the tests read PDFs
        run: |
          micromamba create --yes --prefix "$RUNNER_TEMP/poppler" --channel conda-forge poppler
          echo "$RUNNER_TEMP/poppler/Library/bin" >> "$GITHUB_PATH"
      - name: Install MiKTeX
        if: matrix.tex == 'miktex'
        run: |
          choco install miktex --no-progress --yes
          echo "C:/Program Files/MiKTeX/miktex/bin/x64" >> "$GITHUB_PATH"
      - name: Install what the paper needs, and TinyTeX if there is no TeX
        run: |
          cargo xtask setup
          echo "$LOCALAPPDATA/texkiln/TinyTeX/bin/windows" >> "$GITHUB_PATH"
      - name: Test, and build the PDF
        run: |
          cargo test --workspace --lib
          cargo test --workspace --test end_to_end -- any_system::
          cargo xtask paper

  build:
    defaults:
      run:
        shell: bash
    strategy:
      matrix:
        include:
          - { runner: ubuntu-24.04, target: x86_64-unknown-linux-gnu, vscode: linux-x64 }
          - { runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu, vscode: linux-arm64 }
          - { runner: macos-15, target: x86_64-apple-darwin, vscode: darwin-x64 }
          - { runner: macos-15, target: aarch64-apple-darwin, vscode: darwin-arm64 }
          - { runner: windows-2025, target: x86_64-pc-windows-msvc, vscode: win32-x64 }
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
          unzip -j wheels/*.whl '*/scripts/texkiln*' -d archive
          chmod +x archive/*
          cp LICENSE archive/
          if [[ $TARGET == *windows* ]]; then
            7z a "dist/texkiln-$TARGET.zip" ./archive/*
          else
            tar -czf "dist/texkiln-$TARGET.tar.gz" -C archive texkiln LICENSE
          fi
      - name: Pack the VS Code extension with that program
        env:
          TARGET: ${{ matrix.vscode }}
        run: |
          editors/make-vsix archive/texkiln* "$TARGET"
          cp build/texkiln.vsix "dist/texkiln-$TARGET.vsix"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: dist/
          if-no-files-found: error

  publish:
    if: github.ref_type == 'tag'
    needs: [build, test-on-linux, test-on-macos, test-on-windows]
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
