#!/usr/bin/env bash
# Installs geth into .cache/bin, for test/interop/geth.test.ts. It needs Go.
set -euo pipefail

version=1.17.11
bin="$(cd "$(dirname "$0")/../.." && pwd)/.cache/bin"

if [[ -x "$bin/geth" && "$("$bin/geth" version)" == *"Version: $version-"* ]]; then exit 0; fi
GOBIN="$bin" go install "github.com/ethereum/go-ethereum/cmd/geth@v$version"
