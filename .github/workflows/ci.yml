name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:
    inputs:
      upgrade:
        description: Packages to install over those in the lock file, separated by spaces
        type: string
        default: ""
      slow:
        description: Whether to add the browser tests that are tagged @slow
        type: boolean
        default: false

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    # The tests run Debian's builds of the browsers, IdPs and databases, on the oldest Node that we support.
    container:
      image: node:20-bookworm
      options: --init --shm-size=2g
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Let git read a checkout that the runner's user owns
        run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - name: Upgrade
        if: inputs.upgrade
        env:
          PACKAGES: ${{ inputs.upgrade }}
        # --force, so that a major version beyond our peer ranges is tried too.
        run: |
          echo "$PACKAGES" | xargs npm install --save-dev --force --ignore-scripts --no-audit --no-fund
          npm pkg get devDependencies
      - run: .ci/run --without-corpus ${{ inputs.slow && '--slow' || '' }}
