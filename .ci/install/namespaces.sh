#!/usr/bin/env bash
# ip, unshare and nsenter, for the tests that give each mesh node a network of its own. Those tests must run as root.
set -euo pipefail

command -v ip >/dev/null && command -v unshare >/dev/null && command -v nsenter >/dev/null && exit 0
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends iproute2 util-linux
