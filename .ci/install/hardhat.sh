#!/usr/bin/env bash
# Installs Hardhat 2 into .cache/hardhat, for test/interop/hardhat.test.ts.
set -euo pipefail
cd "$(dirname "$0")/../.."

version=2.29.1
prefix="$PWD/.cache/hardhat"

grep -qs "\"version\": \"$version\"" "$prefix/node_modules/hardhat/package.json" && exit 0
mkdir -p "$prefix"
echo '{ "private": true }' >"$prefix/package.json"
npm install --prefix "$prefix" --no-audit --no-fund --ignore-scripts "hardhat@$version"
