export type { WebhookStatus } from './status.js';
export { type WebhookReading, Webhooks } from './webhooks.js';
