name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: mamba-org/setup-micromamba@v2
      - name: Allow user namespaces, which the tests also make with unshare
        run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - run: sudo env "PATH=$PATH" .ci/run lint types build tests lts sanitize install wine

  # The guests are built from the packages of Debian 12, in a chroot with its own /proc.
  machine:
    runs-on: ubuntu-24.04
    container:
      image: debian:12
      options: --privileged
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: .ci/run machine

  stock-ubuntu:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: npm ci
      - name: The overlay works after doctor --fix, with the restriction still on
        run: |
          test "$(sysctl -n kernel.apparmor_restrict_unprivileged_userns)" = 1
          sudo "$(command -v node)" dist/whatif.cjs doctor --fix -y
          node dist/whatif.cjs --backend overlay -y touch made
          test -e made

  clone-backend:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
        node: [20, 'lts/*']
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
      - run: npm ci
      - name: Test what does not need an overlay
        shell: bash
        run: npm test -- test/backends/clone test/backends/seatbelt*.test.js test/fs test/sandbox/invocation.test.js test/end-to-end/clone*.test.js
