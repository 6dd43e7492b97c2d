name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      # .ci/run installs Debian's packages, so it runs in Debian. The end-to-end test
      # uses the runner's Docker, and so needs the same paths and loopback ports.
      - run: >-
          docker run --rm --network host --env CI
          --volume /var/run/docker.sock:/var/run/docker.sock
          --volume /usr/bin/docker:/usr/local/bin/docker:ro
          --volume /usr/libexec/docker/cli-plugins:/usr/libexec/docker/cli-plugins:ro
          --volume "$RUNNER_TEMP:$RUNNER_TEMP" --env TMPDIR="$RUNNER_TEMP"
          --volume "$PWD:$PWD" --workdir "$PWD"
          golang:1.26-bookworm
          bash -c 'git config --global --add safe.directory "$PWD" && bash .ci/run'
