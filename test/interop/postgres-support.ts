import { connect, createServer } from 'node:net';
import pg from 'pg';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { listen, startPostgres } from '../../scripts/devnet/index.js';
import { failure, startWatch } from '../watch/support.js';

export const TABLES = ['counters', 'lists', 'addresses', 'revisions', 'webhooks', 'outbox'].map(
  (t) => `mempool_mesh_${t}`,
);

/** One server for each test file that imports this, with a database for each test. */
export let postgres;
let databases = 0;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres?.remove());

export async function connectTo(url) {
  const client = new pg.Client(url).on('error', () => {});
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

async function queryAt(url, text) {
  const client = await connectTo(url);
  const { rows } = await client.query(text);
  await client.end();
  return rows;
}

export async function newStore() {
  const name = `store${++databases}`;
  await queryAt(postgres.url, `CREATE DATABASE ${name}`);
  const databaseUrl = postgres.url.replace(/\w+$/, name);
  return { databaseUrl, query: (text) => queryAt(databaseUrl, text) };
}

export const startNodes = (store, count) => Promise.all(Array.from({ length: count }, () => startWatch(store)));

/** A relay in front of the store. `link.passes` judges each chunk that the node sends, and may be replaced. */
export async function linkTo(store) {
  const url = new URL(store.databaseUrl);
  const target = Number(url.port);
  const sockets = new Set();
  const link = {
    passes: (_chunk, _server) => true,
    cut() {
      link.passes = (_, server) => void server.destroy();
    },
    mend() {
      link.passes = () => true;
    },
  };
  const relay = createServer((node) => {
    const server = connect(target, '127.0.0.1');
    for (const socket of [node, server]) sockets.add(socket.setNoDelay().on('error', () => {}));
    node.on('data', (chunk) => link.passes(chunk, server) && server.write(chunk));
    server.on('close', () => node.destroy()).pipe(node);
  });
  url.port = String(await listen(relay));
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    relay.close();
  });
  return Object.assign(link, { databaseUrl: url.href });
}

/** Two nodes, of which the second can be cut off. */
export async function startPair(store) {
  const link = await linkTo(store);
  return { link, near: await startWatch(store), far: await startWatch({ databaseUrl: link.databaseUrl }) };
}

export async function cutOff({ link, far }) {
  link.cut();
  await expect(far.lists.sync()).rejects.toMatchObject(failure('unavailable'));
}

export const waitingIn = (store) =>
  store.query("SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'");
