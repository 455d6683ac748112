export { type Anvil, startAnvil } from './anvil.js';
export { Child } from './child.js';
export { Cluster, type Member, startCluster } from './cluster.js';
export { type Rpc, rpcAt } from './json-rpc.js';
export { CLI, NodeProcess } from './node-process.js';
export { freePort, listen } from './ports.js';
export { type Postgres, startPostgres } from './postgres.js';
export { RpcProxy } from './rpc-proxy.js';
export { fundedWallet, GWEI, type SignedTx, Wallet } from './wallet.js';
