#!/usr/bin/env bash
# Builds the first release from this repository's history into .cache/release. The benchmark runs it as a baseline, and
# test/interop/mixed-releases.test.ts puts it in a mesh with today's nodes.
set -euo pipefail
cd "$(dirname "$0")/../.."

commit=93c1d12
prefix="$PWD/.cache/release"

if [[ "$(cat "$prefix/COMMIT" 2>/dev/null)" == "$commit" ]]; then exit 0; fi
if ! git cat-file -e "$commit^{commit}" 2>/dev/null; then
  echo "This copy lacks commit $commit, so the tests that need it are skipped. A full clone has it." >&2
  exit 0
fi
rm -rf "$prefix"
mkdir -p "$prefix"
git archive "$commit" | tar -x -C "$prefix"
(cd "$prefix" && npm ci --no-audit --no-fund)
echo "$commit" >"$prefix/COMMIT"
