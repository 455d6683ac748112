# Three nodes behind HAProxy, at http://127.0.0.1:7000/v1/graphql and /v1/rpc, and a PostgreSQL that they share.
# As it stands, they watch a local chain. config/compose.env.example points them at real Ethereum nodes.

x-node: &node
  build:
    context: .
    target: mempool-mesh
  restart: unless-stopped

x-node-settings: &node-settings
  API_TOKEN: ${API_TOKEN:-}
  ADMIN_TOKEN: ${ADMIN_TOKEN:-}
  DATABASE_URL: ${DATABASE_URL:-postgresql://postgres@/postgres?host=/run/postgresql}
  WEBHOOK_ALLOW: ${WEBHOOK_ALLOW:-}
  MAX_WATCHED_ADDRESSES: ${MAX_WATCHED_ADDRESSES:-}
  RPC_ALLOW: ${RPC_ALLOW:-}
  RPC_BUDGET: ${RPC_BUDGET:-}
  NETWORKING_ENABLED: "true"
  NETWORKING_DISCOVERY_MODE: "2"
  NETWORKING_RENDEZVOUS: ${NETWORKING_RENDEZVOUS:-}
  NETWORKING_SECRET: ${NETWORKING_SECRET:-}
  # Every node is a bootstrap node, so they can start in any order.
  NETWORKING_BOOTSTRAP: /dns4/node-a/tcp/7001,/dns4/node-b/tcp/7002,/dns4/node-c/tcp/7003

services:
  haproxy:
    image: haproxy:3.2-alpine
    command: [haproxy, -f, /usr/local/etc/haproxy/haproxy.cfg]
    restart: unless-stopped
    environment:
      LISTEN_HOST: 0.0.0.0
      PORT: "7000"
      NODE_A: node-a:7000
      NODE_B: node-b:7000
      NODE_C: node-c:7000
    ports:
      - ${API_BIND_IP:-127.0.0.1}:${API_PORT:-7000}:7000
    volumes:
      - ./config/haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
    depends_on: [node-a, node-b, node-c]

  node-a:
    <<: *node
    environment:
      <<: *node-settings
      NODE_NAME: a
      RPC_URL: ${NODE_A_RPC_URL:-http://devnet:8545}
      WS_URL: ${NODE_A_WS_URL:-}
      RPC_HEADERS: ${NODE_A_RPC_HEADERS:-}
      NETWORKING_PORT: "7001"
      NETWORKING_ANNOUNCE: /dns4/node-a/tcp/7001,/ip4/${MESH_PUBLIC_IP:-127.0.0.1}/tcp/7001
    ports:
      - ${MESH_BIND_IP:-127.0.0.1}:7001:7001
    volumes:
      - node-a:/data
      - postgres-socket:/run/postgresql:ro

  node-b:
    <<: *node
    environment:
      <<: *node-settings
      NODE_NAME: b
      RPC_URL: ${NODE_B_RPC_URL:-http://devnet:8546}
      WS_URL: ${NODE_B_WS_URL:-}
      RPC_HEADERS: ${NODE_B_RPC_HEADERS:-}
      NETWORKING_PORT: "7002"
      NETWORKING_ANNOUNCE: /dns4/node-b/tcp/7002,/ip4/${MESH_PUBLIC_IP:-127.0.0.1}/tcp/7002
    ports:
      - ${MESH_BIND_IP:-127.0.0.1}:7002:7002
    volumes:
      - node-b:/data
      - postgres-socket:/run/postgresql:ro

  node-c:
    <<: *node
    environment:
      <<: *node-settings
      NODE_NAME: c
      RPC_URL: ${NODE_C_RPC_URL:-http://devnet:8547}
      WS_URL: ${NODE_C_WS_URL:-}
      RPC_HEADERS: ${NODE_C_RPC_HEADERS:-}
      NETWORKING_PORT: "7003"
      NETWORKING_ANNOUNCE: /dns4/node-c/tcp/7003,/ip4/${MESH_PUBLIC_IP:-127.0.0.1}/tcp/7003
    ports:
      - ${MESH_BIND_IP:-127.0.0.1}:7003:7003
    volumes:
      - node-c:/data
      - postgres-socket:/run/postgresql:ro

  # Watch lists and webhooks. It needs no password because it has no network: only the nodes can reach its socket.
  # The nodes do not wait for it, since they serve without it and connect when it is up.
  postgres:
    image: postgres:17
    command: [postgres, -c, listen_addresses=, -c, unix_socket_directories=/run/postgresql]
    restart: unless-stopped
    network_mode: none
    environment:
      POSTGRES_HOST_AUTH_METHOD: trust
    volumes:
      - postgres:/var/lib/postgresql/data
      - postgres-socket:/run/postgresql
    deploy:
      replicas: ${POSTGRES_REPLICAS:-1}

  # anvil with generated traffic. Each port shows a different part of its pool.
  devnet:
    build:
      context: .
      target: devnet
    command: [0.0.0.0, "8545", "8546", "8547"]
    expose: ["8545", "8546", "8547"]
    deploy:
      replicas: ${DEVNET_REPLICAS:-1}

volumes:
  node-a:
  node-b:
  node-c:
  postgres:
  postgres-socket:
