#!/usr/bin/env bash
# Two virtual environments, because their clients need different versions of websockets.
set -euo pipefail
cd "$(dirname "$0")/../.."

install_into() {
  local venv=$1
  shift
  [ -x "$venv/bin/pip" ] || python3 -m venv "$venv"
  "$venv/bin/python" -m pip install --quiet --disable-pip-version-check "$@"
}

# The GraphQL client that harmony's Python users have, for test/interop/python.test.ts.
install_into .cache/python --requirement examples/requirements.txt
# For test/interop/json-rpc-clients.test.ts.
install_into .cache/web3 web3==8.0.0
