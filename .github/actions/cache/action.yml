name: Cache the toolchain
description: Restores what `make` would otherwise compile or download again.

runs:
  using: composite
  steps:
    - id: rust
      shell: bash
      run: echo "version=$(rustc -V | cut -d' ' -f2)" >> "$GITHUB_OUTPUT"
    - uses: actions/cache@v5
      with:
        path: ~/.cache/forge-telemetry
        key: tools-${{ runner.os }}-${{ hashFiles('Cargo.lock') }}
        restore-keys: tools-${{ runner.os }}-
    - uses: actions/cache@v5
      with:
        path: |
          ~/.cargo/registry/index
          ~/.cargo/registry/cache
          target
        # By job, because a deploy compiles less than the tests do and a saved cache is never updated.
        key: cargo-${{ runner.os }}-${{ steps.rust.outputs.version }}-${{ github.job }}-${{ hashFiles('Cargo.lock') }}
        restore-keys: |
          cargo-${{ runner.os }}-${{ steps.rust.outputs.version }}-${{ github.job }}-
          cargo-${{ runner.os }}-${{ steps.rust.outputs.version }}-
