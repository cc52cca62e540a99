name: CI

on:
  push:
    branches: [main]
    tags: ['v*']
  pull_request:

permissions: {}

concurrency:
  group: ${{ github.workflow }} ${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  check:
    name: Every check
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    permissions: { contents: read }
    # The suites take their tools from Debian 12, make namespaces, and leave orphans for an init to reap.
    container: { image: 'node:20-bookworm', options: --init --privileged }
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        # The upgrade suite installs earlier commits.
        with: { path: rootline, fetch-depth: 0, persist-credentials: false }
      # Without them `test:vectors` fails, and so does this job. See docs/releasing.md.
      - name: Fetch the published vectors
        if: vars.VECTORS_REPOSITORY != ''
        uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          repository: ${{ vars.VECTORS_REPOSITORY }}
          ref: ${{ vars.VECTORS_COMMIT }}
          path: shared/vectors
          persist-credentials: false
      - uses: actions/setup-go@b7ad1dad31e06c5925ef5d2fc7ad053ef454303e # v7.0.0
        with: { go-version: '1.26', cache: false }
      - run: npm install --global npm@11.19.1
      - run: .ci/run
        working-directory: rootline

  build:
    name: Package, image, SBOM and provenance
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    permissions: { contents: read }
    env: { COMPOSE_FILE: infra/compose.yaml }
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with: { persist-credentials: false }
      - name: Pack
        run: |
          mkdir "$RUNNER_TEMP/release"
          npm pack --pack-destination "$RUNNER_TEMP/release"
      - name: Build the image from that tarball
        run: |
          docker build --file infra/Dockerfile --build-context package="$RUNNER_TEMP/release" --tag localhost/rootline .
          docker save --output "$RUNNER_TEMP/release/rootline-image.tar" localhost/rootline
      - name: Run the image
        run: |
          docker compose up --no-build --wait
          docker compose exec -T rootline rootline doctor
          docker compose cp rootline:/opt/rootline "$RUNNER_TEMP/installed"
      - name: Describe the build
        run: |
          release=$RUNNER_TEMP/release
          npm run --silent release:sbom -- "$release"/rootline-*.tgz "$RUNNER_TEMP/installed" >"$release/sbom.cdx.json"
          npm run --silent release:provenance -- "$release"/rootline-* "$release/sbom.cdx.json" >"$release/provenance.json"
      - uses: actions/upload-artifact@bbbca2ddaa5d8feaa63e36b76fdaad77386f024f # v7.0.0
        with:
          name: release
          path: ${{ runner.temp }}/release
          if-no-files-found: error
