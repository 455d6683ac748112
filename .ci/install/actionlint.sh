#!/usr/bin/env bash
# Installs actionlint into .cache/bin, to check the GitHub Actions workflow. It needs Go.
set -euo pipefail

version=1.7.12
bin="$(cd "$(dirname "$0")/../.." && pwd)/.cache/bin"

if [[ -x "$bin/actionlint" && "$("$bin/actionlint" -version)" == "v$version"* ]]; then exit 0; fi
GOBIN="$bin" go install "github.com/rhysd/actionlint/cmd/actionlint@v$version"
