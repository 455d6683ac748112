FROM node:24 AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build

# The local chain of docker-compose.yml. It needs anvil, which is a development dependency.
FROM node:24-slim AS devnet
WORKDIR /app
COPY --from=build /app ./
USER node
ENTRYPOINT ["node", "--import", "tsx", "scripts/devnet/serve.ts"]

FROM node:24 AS dependencies
WORKDIR /app
COPY package.json package-lock.json ./
# secp256k1 ships no binary for Linux on ARM. Its install script compiles one there, and does nothing elsewhere.
RUN npm ci --omit=dev --ignore-scripts && npm run install --prefix node_modules/secp256k1

FROM node:24-slim AS mempool-mesh
WORKDIR /app
COPY package.json LICENSE ./
COPY --from=dependencies /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN install -d -o node -g node /data
ENV NODE_ENV=production LISTEN_HOST=0.0.0.0 PORT=7000 NETWORKING_HOST=0.0.0.0 NETWORKING_PORT=7001 DATA_DIR=/data
USER node
VOLUME /data
EXPOSE 7000 7001
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.PORT}/v1/stat`).then((r) => process.exit(r.ok ? 0 : 1))"]
ENTRYPOINT ["node", "dist/cli.js"]
