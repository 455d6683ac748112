import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { CLI } from '../../scripts/devnet/index.js';
import { MempoolClient } from '../../src/client/index.js';
import { root } from '../support/demo.js';
import { hashesAfter, interrupt } from './reader.js';

const MEANINGS = {
  pending: { kind: 'PENDING' },
  stuck: { kind: 'QUEUED' },
  speedup: { kind: 'REPLACED', replacement: { kind: 'SPEEDUP' } },
  cancel: { kind: 'REPLACED', replacement: { kind: 'CANCEL' } },
  confirmed: { kind: 'CONFIRMED', tx: { inclusion: { success: true } } },
  failed: { kind: 'CONFIRMED', tx: { inclusion: { success: false } } },
};

export async function fromBlocknativeOrAlchemy(reader, demo, ports) {
  reader.save('statuses.js');
  const statuses = reader.start('statuses.js');
  await reader.sees(statuses, 'speedup');
  await interrupt(statuses);
  for (const [status, event] of Object.entries(MEANINGS)) {
    const events = await demo.client.eventsOf(hashesAfter(status, statuses)[0]);
    expect(events.find(({ kind }) => kind === event.kind)).toMatchObject(event);
  }

  reader.save('alchemy.js');
  const alchemy = reader.start('alchemy.js');
  await reader.sees(alchemy, 'mined 0x');
  await interrupt(alchemy);
  expect(await demo.client.tx(hashesAfter('pending', alchemy)[0])).toMatchObject({ to: demo.token });
  expect(await demo.client.tx(hashesAfter('mined', alchemy)[0])).toMatchObject({ to: demo.token, pool: 'confirmed' });

  await tryTables(demo, ports, hashesAfter('confirmed', statuses)[0]);
}

/** Runs the calls and the webhooks' flags as the tables give them, on a transaction that has been mined. */
async function tryTables(demo, ports, hash) {
  const page = readFileSync(join(root, 'docs/guides/from-blocknative-or-alchemy.md'), 'utf8');
  const quoted = (pattern) => [...page.matchAll(pattern)].map(([, code]) => code);
  const url = `http://127.0.0.1:${ports[7002]}`;
  const client = new MempoolClient(url, { token: 'demo' });
  const { from, nonce } = await client.waitForTx(hash, { final: true, timeout: 180_000 });

  for (const name of quoted(/`client\.(\w+)/g)) expect(client[name], name).toBeTypeOf('function');
  const scope = { client, hash, nonce, sender: from, address: from, confirmations: 1 };
  const calls = quoted(/`(client\.\w+\(.*?\))`/g);
  expect(calls).toHaveLength(5);
  for (const call of calls) {
    const result = await new Function(...Object.keys(scope), `return ${call}`)(...Object.values(scope));
    if (result.ready) await result.ready.finally(() => result.close());
    else expect(JSON.stringify(result), call).toContain(call.includes('feeEstimate') ? '"confidence":99' : hash);
  }

  await client.addToList('NAME', [from]);
  const flagSets = quoted(/A webhook with `(.*?)`/g);
  expect(flagSets).toHaveLength(3);
  for (const flags of flagSets) {
    const filter = flags.replace('SENDER', from).replace('CONTRACT', demo.token).split(' ');
    const args = ['webhook', 'add', 'table', `http://127.0.0.1:${ports[8080]}`, ...filter, '--url', url];
    await promisify(execFile)(process.execPath, [CLI, ...args], { env: { ADMIN_TOKEN: 'demo' } });
    expect(await client.deleteWebhook('table')).toBe(true);
  }
}
