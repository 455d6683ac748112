#!/usr/bin/env bash
# A virtual environment with the GraphQL client that harmony's Python users have, for test/interop/python.test.ts.
set -euo pipefail
cd "$(dirname "$0")/../.."

venv=.cache/python
[ -x "$venv/bin/pip" ] || python3 -m venv "$venv"
"$venv/bin/python" -m pip install --quiet --disable-pip-version-check --requirement examples/requirements.txt
