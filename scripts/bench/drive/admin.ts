import { randomUUID } from 'node:crypto';
import type { Settings } from '../../devnet/node-process.js';
import { now } from '../clock.js';
import { batchesOfList } from '../workload/watched.js';
import { dataOf } from './answers.js';
import type { Server } from './server.js';

const TOKEN = randomUUID();
export const WITH_ADMIN: Settings = { AdminToken: TOKEN, WebhookAllow: '127.0.0.1' };
export const LIST = 'customers';

const ADD = `mutation ($addresses: [String!]!) { addToList(name: "${LIST}", addresses: $addresses) { size } }`;
const PUT = `mutation ($url: String!, $secret: String!, $kinds: [EventKind!]) {
  putWebhook(name: "all", url: $url, secret: $secret, kinds: $kinds) { secret }
}`;

async function ask<Data>(node: Server, body: string): Promise<Data> {
  return dataOf<Data>(Buffer.concat(await node.post(body, TOKEN)));
}

/** Brings the list to `size`. Gives the milliseconds that the node took, without those of making the requests. */
export async function fillList(node: Server, size: number): Promise<number> {
  let time = 0;
  for (const addresses of batchesOfList(size)) {
    const body = JSON.stringify({ query: ADD, variables: { addresses } });
    const start = now();
    await ask(node, body);
    time += now() - start;
  }
  await checkListSize(node, size);
  return time;
}

export async function checkListSize(node: Server, size: number): Promise<void> {
  const { lists } = await ask<{ lists: { size: number }[] }>(node, JSON.stringify({ query: '{ lists { size } }' }));
  if (lists[0]?.size !== size) throw new Error(`wrong answer: a list of ${lists[0]?.size}, in place of ${size}`);
}

/** For every transaction. */
export async function putWebhook(
  node: Server,
  { url, secret }: { url: string; secret: string },
  kinds?: readonly string[],
): Promise<void> {
  await ask(node, JSON.stringify({ query: PUT, variables: { url, secret, kinds } }));
}
