#!/usr/bin/env bash
# Debian's Chromium, which the browser tests drive.
set -euo pipefail

command -v chromium >/dev/null && exit 0
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium
