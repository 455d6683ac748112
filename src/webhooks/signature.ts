import { createHmac, randomBytes } from 'node:crypto';
import { InputError } from '../events/index.js';

// As https://www.standardwebhooks.com specifies.

const PREFIX = 'whsec_';
const KEY_BYTES = { least: 24, usual: 32, most: 64 };

export const newSecret = (): string => PREFIX + randomBytes(KEY_BYTES.usual).toString('base64');

export const keyOf = (secret: string): Buffer => Buffer.from(secret.slice(PREFIX.length), 'base64');

export function readSecret(secret: string): string {
  const key = keyOf(secret);
  const isCanonical = PREFIX + key.toString('base64') === secret;
  if (isCanonical && key.length >= KEY_BYTES.least && key.length <= KEY_BYTES.most) return secret;
  throw new InputError(
    'malformed',
    `bad argument: the secret must be ${PREFIX} and the base64 of ${KEY_BYTES.least} to ${KEY_BYTES.most} bytes`,
  );
}

export function signedHeaders(key: Buffer, id: string, body: string, now: number): Record<string, string> {
  const timestamp = String(Math.floor(now / 1000));
  const signature = createHmac('sha256', key).update(`${id}.${timestamp}.`).update(body).digest('base64');
  return { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': `v1,${signature}` };
}
