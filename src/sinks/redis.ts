import { BROKER_TIMEOUT_MS, type Broker } from './broker.js';

/** Enough to hide the round trip, and a few milliseconds' work to encode. */
const BATCH_SIZE = 256;

export type RedisAddress = { readonly path: string } | { readonly host: string; readonly port: number };

export function redisBroker(address: RedisAddress, password: string | null): Broker {
  return {
    name: 'Redis',
    batchSize: BATCH_SIZE,
    async connect(signal) {
      const { Redis } = await import('ioredis');
      signal.throwIfAborted();
      const redis = new Redis({
        ...address,
        password: password ?? undefined,
        // harmony asks only for Redis 5, which has no later protocol.
        protocol: 2,
        // The sink does the buffering and the retrying, within its bounds.
        lazyConnect: true,
        enableOfflineQueue: false,
        retryStrategy: null,
        connectTimeout: BROKER_TIMEOUT_MS,
        socketTimeout: BROKER_TIMEOUT_MS,
        disconnectTimeout: 0,
      });
      signal.addEventListener('abort', () => redis.disconnect());

      // A command fails with "Connection is closed", and only the event says why.
      let cause: unknown;
      redis.on('error', (error) => {
        cause ??= error;
      });
      const explain = (error: unknown) => Promise.reject(cause ?? error);

      await redis.connect().catch(explain);
      return async (messages) => {
        await Promise.all(messages.map(({ topic, data }) => redis.publish(topic, data))).catch(explain);
      };
    },
  };
}
