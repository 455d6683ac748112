#!/usr/bin/env bash
# A validator that carries Kubernetes's schemas and needs no cluster, for test/interop/kubernetes.test.ts.
set -euo pipefail
cd "$(dirname "$0")/../.."

venv=.cache/kubernetes
[ -x "$venv/bin/pip" ] || python3 -m venv "$venv"
"$venv/bin/python" -m pip install --quiet --disable-pip-version-check kubernetes-validate==1.37.0
