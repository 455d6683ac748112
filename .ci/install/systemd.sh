#!/usr/bin/env bash
# systemd-analyze, and libseccomp to apply the unit's filters, for test/interop/systemd.test.ts. systemd is not started.
set -euo pipefail

command -v systemd-analyze >/dev/null && /usr/bin/python3 -c 'import seccomp' 2>/dev/null && exit 0
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends systemd python3-seccomp
