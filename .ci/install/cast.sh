#!/usr/bin/env bash
# Installs Foundry's cast into .cache/cast, for test/interop/json-rpc-clients.test.ts.
set -euo pipefail

bash "$(dirname "$0")/../install-npm-tool.sh" cast @foundry-rs/cast 1.7.1
