import type { Logger } from 'pino';
import { kinds, type Settings } from './config/index.js';
import { type Broker, hubBroker, redisBroker, Sink } from './sinks/index.js';

const REDIS_PORT = 6379;

/** One for each broker that the settings name. */
export function sinksOf(settings: Settings, log: Logger): Sink[] {
  return brokersOf(settings).map((broker) => new Sink({ broker, topics: topicsOf(settings), log }));
}

function brokersOf({ redisAddress, redisConnection, redisPassword, pub0SubHost, pub0SubPort }: Settings): Broker[] {
  const brokers = pub0SubHost === null ? [] : [hubBroker(pub0SubHost, pub0SubPort)];
  if (redisAddress === null) return brokers;
  const tcp = redisConnection === 'tcp' ? kinds.splitAddress(redisAddress) : undefined;
  const address = tcp ? { host: tcp.host, port: tcp.port ?? REDIS_PORT } : { path: redisAddress };
  return [...brokers, redisBroker(address, redisPassword)];
}

const topicsOf = (settings: Settings) => ({
  pendingEntry: settings.pendingTxEntryTopic,
  pendingExit: settings.pendingTxExitTopic,
  queuedEntry: settings.queuedTxEntryTopic,
  queuedExit: settings.queuedTxExitTopic,
});
