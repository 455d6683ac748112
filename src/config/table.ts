import { DEFAULT_CLIENT_BUDGET } from '../upstream/clients/call-budget.js';
import type { RpcHeaders } from '../upstream/rpc/endpoint.js';
import { databaseUrl } from './database-url.js';
import { headers } from './headers.js';
import { hosts } from './hosts.js';
import * as kinds from './kinds.js';
import { methods } from './methods.js';

export interface Setting<T> {
  readonly key: string;
  readonly kind: kinds.Kind<NonNullable<T>>;
  readonly fallback: T;
  /** The default in words, where `fallback` does not say it. */
  readonly byDefault?: string;
  readonly isRequired?: boolean;
  readonly about: string;
}

/** Gives a setting's value. A setting of a part that is switched off keeps its default, whatever was written. */
export type Reader = <T>(setting: Setting<T>, isUsed?: boolean) => T;

/** Past this, the pool would not fit the memory of any machine. */
const MAX_POOL_SIZE = 100_000_000;
/** Every node holds them all in memory, and reads them when it starts. */
const MAX_WATCHED = 50_000_000;
/** 0hub gives a topic's length in one byte. */
const topic = kinds.text(255);

// The table of settings is a function of a `Reader`, so that one text gives their values, their types and --help.

const upstream = (read: Reader) => ({
  rpcUrl: read<string>({
    key: 'RPCUrl',
    kind: kinds.rpcUrl,
    fallback: '',
    isRequired: true,
    about: 'The JSON-RPC endpoint of the Ethereum node.',
  }),
  wsUrl: read<string | null>({
    key: 'WSUrl',
    kind: kinds.wsUrl,
    fallback: null,
    about:
      'The WebSocket endpoint of the Ethereum node. With it, transactions and blocks arrive without waiting for a poll.',
  }),
  rpcHeaders: read<RpcHeaders>({
    key: 'RPCHeaders',
    kind: headers,
    fallback: {},
    byDefault: 'none',
    about: 'HTTP headers to send to RPCUrl and WSUrl, for a provider that takes its API key in a header.',
  }),
  memPoolPollingPeriod: read<number | undefined>({
    key: 'MemPoolPollingPeriod',
    kind: kinds.duration(1),
    fallback: undefined,
    byDefault: 'one second, or longer while the Ethereum node announces transactions and blocks',
    about: 'A fixed time between polls of the Ethereum node for its pool and its latest block.',
  }),
  concurrencyFactor: read<number>({
    key: 'ConcurrencyFactor',
    kind: kinds.positiveNumber(10_000),
    fallback: 10,
    about: 'The limit on requests in flight to the Ethereum node, per CPU. Over HTTP the total is never more than 16.',
  }),
  confirmations: read<number | null>({
    key: 'Confirmations',
    kind: kinds.integer(1, 100_000),
    fallback: null,
    byDefault: "the chain's finalized block",
    about: 'The number of blocks, counting its own, after which a mined transaction is final.',
  }),
});

const pool = (read: Reader) => ({
  pendingPoolSize: read<number>({
    key: 'PendingPoolSize',
    kind: kinds.integer(1, MAX_POOL_SIZE),
    fallback: 262_144,
    about: 'The maximum number of pending transactions to keep.',
  }),
  queuedPoolSize: read<number>({
    key: 'QueuedPoolSize',
    kind: kinds.integer(1, MAX_POOL_SIZE),
    fallback: 65_536,
    about: 'The maximum number of queued transactions to keep.',
  }),
  dropGracePeriod: read<number>({
    key: 'DropGracePeriod',
    kind: kinds.duration(0),
    fallback: 15_000,
    about: 'The least time to wait before reporting a transaction as dropped, once it is in no watched pool.',
  }),
});

export const DATA_DIR: Setting<string> = {
  key: 'DataDir',
  kind: kinds.folder,
  fallback: '.mempool-mesh',
  about:
    "The folder for the mesh node's history, fee record, private key and known peers. Each mesh node needs its own.",
};

const storage = (read: Reader) => ({
  dataDir: read(DATA_DIR),
  historyEnabled: read<boolean>({
    key: 'HistoryEnabled',
    kind: kinds.boolean,
    fallback: true,
    about: 'Whether to keep events and transactions on disk, and resume from them after a restart.',
  }),
  historyRetention: read<number>({
    key: 'HistoryRetention',
    kind: kinds.longDuration,
    fallback: 7 * 24 * 3_600_000,
    byDefault: '7d',
    about: 'How long history keeps a transaction after its last event.',
  }),
  historyMaxSize: read<number>({
    key: 'HistoryMaxSize',
    kind: kinds.size,
    fallback: 4 * 2 ** 30,
    byDefault: '4GiB',
    about: 'The maximum disk space for history. At this size, the oldest transactions are deleted early.',
  }),
});

const api = (read: Reader) => ({
  listenHost: read<string>({
    key: 'ListenHost',
    kind: kinds.host,
    fallback: '127.0.0.1',
    about: 'The address that the API listens on. Use 0.0.0.0 to open it to other machines.',
  }),
  port: read<number>({
    key: 'Port',
    kind: kinds.port,
    fallback: 7000,
    about: 'The HTTP port of the API. With 0, a free port is chosen.',
  }),
  apiToken: read<string | null>({
    key: 'ApiToken',
    kind: kinds.token,
    fallback: null,
    about: 'The token that GraphQL and JSON-RPC clients must send.',
  }),
  rateLimit: read<number | null>({
    key: 'RateLimit',
    kind: kinds.integer(1, 1_000_000),
    fallback: null,
    about: 'The limit on GraphQL requests and JSON-RPC calls a second from one client.',
  }),
  rpcAllow: read<readonly string[]>({
    key: 'RPCAllow',
    kind: methods,
    fallback: [],
    about: 'Additional JSON-RPC methods to forward to the Ethereum node, such as eth_call and eth_sendRawTransaction.',
  }),
  rpcBudget: read<number>({
    key: 'RPCBudget',
    kind: kinds.integer(1, 1_000_000),
    fallback: DEFAULT_CLIENT_BUDGET,
    about:
      'The limit on calls a second to the Ethereum node for JSON-RPC clients, simulations and token look-ups together.',
  }),
});

export const ADMIN_TOKEN: Setting<string | null> = {
  key: 'AdminToken',
  kind: kinds.token,
  fallback: null,
  about: 'The token for changing and listing watch lists and webhooks. It is also accepted in place of ApiToken.',
};

const watch = (read: Reader) => ({
  adminToken: read(ADMIN_TOKEN),
  databaseUrl: read<string | null>({
    key: 'DatabaseUrl',
    kind: databaseUrl,
    fallback: null,
    about:
      'A PostgreSQL database in which mesh nodes share watch lists and webhooks. Without it, both are kept in DataDir.',
  }),
  webhookAllow: read<readonly string[]>({
    key: 'WebhookAllow',
    kind: hosts,
    fallback: [],
    about: 'The loopback, private and link-local hosts that webhooks may call. Other such hosts are refused.',
  }),
  maxWatchedAddresses: read<number>({
    key: 'MaxWatchedAddresses',
    kind: kinds.integer(1, MAX_WATCHED),
    fallback: 1_000_000,
    about: 'The maximum number of addresses in all watch lists together.',
  }),
});

function mesh(read: Reader) {
  const networkingEnabled = read<boolean>({
    key: 'NetworkingEnabled',
    kind: kinds.boolean,
    fallback: false,
    about: 'Whether to connect to other mesh nodes. If false, the other Networking settings are ignored.',
  });
  const ifEnabled: Reader = (setting) => read(setting, networkingEnabled);
  return {
    networkingEnabled,
    networkingBootstrap: ifEnabled<readonly string[]>({
      key: 'NetworkingBootstrap',
      kind: kinds.multiaddrs,
      fallback: [],
      about:
        'The addresses of running mesh nodes through which to join a cluster. With none, a new cluster is started.',
    }),
    networkingHost: ifEnabled<string>({
      key: 'NetworkingHost',
      kind: kinds.host,
      fallback: '127.0.0.1',
      about: 'The address on which to listen for peers. Use 0.0.0.0 to accept peers from other machines.',
    }),
    networkingPort: ifEnabled<number>({
      key: 'NetworkingPort',
      kind: kinds.port,
      fallback: 7001,
      about: 'The TCP port on which to listen for peers. With 0, a free port is chosen.',
    }),
    networkingAnnounce: ifEnabled<readonly string[]>({
      key: 'NetworkingAnnounce',
      kind: kinds.multiaddrs,
      fallback: [],
      byDefault: 'the addresses that it listens on',
      about: 'The addresses at which peers can reach this mesh node, if it is behind NAT or in a container.',
    }),
    networkingSecret: ifEnabled<string | null>({
      key: 'NetworkingSecret',
      kind: kinds.secret,
      fallback: null,
      about: 'A secret shared by the cluster. Only mesh nodes with the same secret can connect.',
    }),
    networkingRendezvous: ifEnabled<string>({
      key: 'NetworkingRendezvous',
      kind: kinds.text(255),
      fallback: 'harmony',
      about: "The cluster's name. It must be the same on all of its mesh nodes.",
    }),
    networkingStream: ifEnabled<string>({
      key: 'NetworkingStream',
      kind: kinds.text(255),
      fallback: '/harmony/v1.0.0',
      about: 'The name of the protocol by which peers catch up. It must be the same on all mesh nodes of the cluster.',
    }),
    networkingDiscoveryMode: ifEnabled<1 | 2 | null>({
      key: 'NetworkingDiscoveryMode',
      kind: kinds.oneOf(1, 2),
      fallback: null,
      byDefault: '1, or 2 without a bootstrap address',
      about:
        'In mode 1, the mesh node only looks for peers. In mode 2, it also stores the DHT records by which others find peers.',
    }),
    peerTimeout: read<number>({
      key: 'PeerTimeout',
      kind: kinds.duration(100),
      fallback: 30_000,
      about: 'How long a peer may be silent or unhealthy before it stops counting as a source of transactions.',
    }),
    nodeName: read<string | null>({
      key: 'NodeName',
      kind: kinds.text(64),
      fallback: null,
      byDefault: 'the end of its peer id',
      about: 'The name under which peers and the dashboard show this mesh node.',
    }),
  };
}

function brokers(read: Reader) {
  const redisConnection = read<'tcp' | 'unix'>({
    key: 'RedisConnection',
    kind: kinds.oneOf('tcp', 'unix'),
    fallback: 'tcp',
    about: 'How to reach Redis. With unix, RedisAddress is the path of its socket.',
  });
  const readTopic = (key: string, fallback: string, movement: string) =>
    read<string>({ key, kind: topic, fallback, about: `The topic for transactions that ${movement} pool.` });
  return {
    redisConnection,
    redisAddress: read<string | null>({
      key: 'RedisAddress',
      kind: redisConnection === 'unix' ? kinds.folder : kinds.address,
      fallback: null,
      about: 'The Redis server to publish to.',
    }),
    redisPassword: read<string | null>({
      key: 'RedisPassword',
      kind: kinds.secret,
      fallback: null,
      about: 'The password of the Redis server.',
    }),
    redisDb: read<number>({
      key: 'RedisDB',
      kind: kinds.integer(0, 65_535),
      fallback: 0,
      about: "The Redis database number. It has no effect, because a Redis server's databases all share their topics.",
    }),
    pub0SubHost: read<string | null>({
      key: 'Pub0SubHost',
      kind: kinds.host,
      fallback: null,
      about: 'The host of the 0hub message broker to publish to.',
    }),
    pub0SubPort: read<number>({
      key: 'Pub0SubPort',
      kind: kinds.remotePort,
      fallback: 13_000,
      about: 'The port of the 0hub message broker.',
    }),
    pendingTxEntryTopic: readTopic('PendingTxEntryTopic', 'pending_pool_entry', 'enter the pending'),
    pendingTxExitTopic: readTopic('PendingTxExitTopic', 'pending_pool_exit', 'leave the pending'),
    queuedTxEntryTopic: readTopic('QueuedTxEntryTopic', 'queued_pool_entry', 'enter the queued'),
    queuedTxExitTopic: readTopic('QueuedTxExitTopic', 'queued_pool_exit', 'leave the queued'),
  };
}

const logs = (read: Reader) => ({
  logLevel: read({
    key: 'LogLevel',
    kind: kinds.oneOf('trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'),
    fallback: 'info',
    about: 'The least severe level that is logged.',
  }),
});

export const readTable = (read: Reader) => ({
  ...upstream(read),
  ...pool(read),
  ...storage(read),
  ...api(read),
  ...watch(read),
  ...mesh(read),
  ...brokers(read),
  ...logs(read),
});

/** Every setting, checked and with its default filled in. Times are in milliseconds, and sizes in bytes. */
export type Settings = Readonly<ReturnType<typeof readTable>>;

export const SECTIONS = Object.entries({
  'Ethereum node': upstream,
  Pool: pool,
  Storage: storage,
  API: api,
  'Lists and webhooks': watch,
  Mesh: mesh,
  Brokers: brokers,
  Logs: logs,
}).map(([title, section]) => {
  const settings: Setting<unknown>[] = [];
  section((setting) => {
    settings.push(setting);
    return setting.fallback;
  });
  return { title, settings };
});

export const SETTINGS = SECTIONS.flatMap((section) => section.settings);

/** `MemPoolPollingPeriod` is `mem-pool-polling-period`, and `RPCUrl` is `rpc-url`. */
export const flagOf = (key: string): string =>
  key.replace(/(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, '-').toLowerCase();

export function defaultOf({ isRequired, byDefault, fallback }: Setting<unknown>): string {
  return isRequired ? 'required' : (byDefault ?? (String(fallback ?? '') || 'none'));
}
