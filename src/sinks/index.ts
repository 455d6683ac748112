export type { Broker } from './broker.js';
export { hubBroker } from './hub.js';
export { redisBroker } from './redis.js';
export { Sink } from './sink.js';
