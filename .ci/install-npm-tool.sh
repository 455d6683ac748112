#!/usr/bin/env bash
# Installs one version of an npm package into a folder of its own in .cache: install-npm-tool.sh FOLDER PACKAGE VERSION
set -euo pipefail
cd "$(dirname "$0")/.."

prefix="$PWD/.cache/$1"
package=$2
version=$3

grep -qs "\"version\": \"$version\"" "$prefix/node_modules/$package/package.json" && exit 0
mkdir -p "$prefix"
echo '{ "private": true }' >"$prefix/package.json"
npm install --prefix "$prefix" --no-audit --no-fund --ignore-scripts "$package@$version"
