name: CI
on:
  push: {branches: [main]}
  pull_request: {}
permissions: {contents: read}

jobs:
  checks:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm
    steps:
      - uses: actions/checkout@v4
        with: {fetch-depth: 0} # The fault run upgrades from the last release.
      - uses: mamba-org/setup-micromamba@v2
        with: {init-shell: none}
      # The public data sets are not in the repository, so their tests skip here.
      - run: scripts/system-packages && make test lint test-slow test-faults test-kafka test-browser check-deploy test-manual

  compose:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: make up test-compose
      - run: KAFKA_BOOTSTRAP=127.0.0.1:9094 .venv/bin/pytest -q tests/dispatch/service/test_server.py -m "" -k "dead_letters or crews"
      - if: failure()
        run: docker compose -f deploy/compose.yaml logs --tail 100

  kind:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: helm/kind-action@v1
        with: {cluster_name: kind}
      - run: docker build -f docker/Dockerfile -t goldenhour:0.1.0 . && kind load docker-image goldenhour:0.1.0
      - run: kubectl label namespace default pod-security.kubernetes.io/enforce=restricted
      - run: helm install goldenhour charts/goldenhour --set demoCalls=true --wait --timeout 10m
      - run: helm test goldenhour --logs
