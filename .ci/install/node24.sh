#!/usr/bin/env bash
# Node 24, for a second run of the tests: PATH="$PWD/.cache/node24/node_modules/node/bin:$PATH" npm test
set -euo pipefail
cd "$(dirname "$0")/../.."

prefix="$PWD/.cache/node24"
is_installed() { [[ "$("$prefix/node_modules/node/bin/node" --version 2>/dev/null)" == v24.* ]]; }

if ! is_installed; then
  mkdir -p "$prefix"
  # The package fetches its binary in an install script, which npm 11 runs only when it is allowed.
  echo '{ "private": true, "allowScripts": { "node": true } }' >"$prefix/package.json"
  npm install --prefix "$prefix" --no-audit --no-fund node@24
  is_installed
fi
