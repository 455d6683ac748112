#!/usr/bin/env bash
# Redis and the Go consumer that test/interop/redis.test.ts and 0hub.test.ts need. Go must be installed.
set -euo pipefail
cd "$(dirname "$0")/../.."

if ! command -v redis-server >/dev/null; then
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq redis-server
fi

go build -C test/interop/consumer -buildvcs=false -o "$PWD/.cache/brokers/consumer" .
