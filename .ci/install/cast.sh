#!/usr/bin/env bash
# Installs Foundry's cast into .cache/cast, for test/interop/json-rpc-clients.test.ts.
set -euo pipefail
cd "$(dirname "$0")/../.."

version=1.7.1
prefix="$PWD/.cache/cast"

grep -qs "\"version\": \"$version\"" "$prefix/node_modules/@foundry-rs/cast/package.json" && exit 0
mkdir -p "$prefix"
echo '{ "private": true }' >"$prefix/package.json"
npm install --prefix "$prefix" --no-audit --no-fund --ignore-scripts "@foundry-rs/cast@$version"
