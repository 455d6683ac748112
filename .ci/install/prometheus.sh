#!/usr/bin/env bash
# Debian's Prometheus and promtool, into .cache/bin, for the tests of the alerts and the Grafana dashboard.
set -euo pipefail

bin="$(cd "$(dirname "$0")/../.." && pwd)/.cache/bin"

[[ -x "$bin/prometheus" && -x "$bin/promtool" ]] && exit 0
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
apt-get update -qq
# The package is only unpacked, since installing it would start a service that listens on every address.
packages=(prometheus)
# From Debian 13 on, promtool has a package of its own.
if apt-cache show promtool >/dev/null 2>&1; then packages+=(promtool); fi
apt-get download -qq "${packages[@]}"
for package in *.deb; do dpkg-deb --extract "$package" .; done
install -D -t "$bin" usr/bin/prometheus usr/bin/promtool
