#!/usr/bin/env bash
# Installs Hardhat 2 into .cache/hardhat, for test/interop/hardhat.test.ts.
set -euo pipefail

bash "$(dirname "$0")/../install-npm-tool.sh" hardhat hardhat 2.29.1
