# The same scripts as a user runs, on the distributions that .ci/run cannot reach.
name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  # Not in a container, so that Ubuntu's restriction of user namespaces applies as on a desktop.
  ubuntu:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: scripts/demo
      # The tests of `cscam run` on FUSE nodes would be skipped without this.
      - run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - run: scripts/test

  container:
    name: ${{ matrix.name }}
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - name: fedora
            image: fedora:latest
            prepare: dnf upgrade --assumeyes
          - name: arch
            image: archlinux:latest
            prepare: pacman -Syu --noconfirm
    container:
      image: ${{ matrix.image }}
      # The tests make mounts, device nodes and network namespaces of their own.
      options: --privileged --init
    steps:
      - run: ${{ matrix.prepare }}
      # The container has its Ubuntu host's restriction, which these distributions do not.
      - run: echo 0 >/proc/sys/kernel/apparmor_restrict_unprivileged_userns
      - uses: actions/checkout@v4
      - run: scripts/demo
      - run: scripts/test
