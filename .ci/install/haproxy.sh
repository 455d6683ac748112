#!/usr/bin/env bash
# Debian's HAProxy and Compose, for the tests of the deployment. Compose only reads the file, so no engine is installed.
set -euo pipefail

command -v haproxy >/dev/null && command -v docker-compose >/dev/null && exit 0
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends haproxy docker-compose
