# We use internals of Next.js and Better Auth, so a new version of either can break us without any change here.
name: Newest versions

on:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    name: ${{ matrix.name }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - name: Next.js
            packages: next@latest react@latest react-dom@latest
          - name: Better Auth
            packages: better-auth@latest
          - name: Auth.js
            # Version 5 is published under the tag "beta".
            packages: next-auth@beta next-auth-4@npm:next-auth@4
    uses: ./.github/workflows/ci.yml
    with:
      upgrade: ${{ matrix.packages }}
