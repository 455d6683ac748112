#!/usr/bin/env bash
# curl and jq, which the commands of docs/guides/production.md use, for test/interop/production-guide.test.ts.
set -euo pipefail

command -v curl >/dev/null && command -v jq >/dev/null && exit 0
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends curl jq
