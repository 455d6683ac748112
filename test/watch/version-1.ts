import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { address, BOB, contentOf, setDate, startWatch, TTL } from './support.js';

// Both fixtures hold the same. Every later release must open them, so they are never written again.

const WRITTEN_AT = Date.UTC(2026, 0, 1);
const MIXED = '0xd8da6bf26964af9d7eed9e03e53415d37aa96045';

export const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

export async function expectVersion1(store) {
  setDate(WRITTEN_AT + 1000);
  const watch = await startWatch(store);
  const { lists, webhooks } = watch;
  expect(watch.problems).toEqual([]);
  expect(lists.sizes()).toEqual([
    { name: 'customers', size: 2 },
    { name: 'empty', size: 0 },
  ]);
  expect(contentOf(watch, 'customers')).toEqual([address(1), address(2), MIXED]);
  expect([WRITTEN_AT, WRITTEN_AT + 1].map((since) => lists.get('customers').has(address(2), since))).toEqual([
    true,
    false,
  ]);
  expect(await webhooks.all()).toEqual([
    {
      name: 'shop',
      url: 'https://shop.example/hook',
      secret: 'whsec_first',
      selection: 'a selection',
      revision: 2,
      rewindTo: WRITTEN_AT - 60_000,
      progress: 'some progress é',
      sender: null,
    },
  ]);
  expect(await webhooks.outbox('shop')).toEqual([
    { serial: 7, data: 'message 7' },
    { serial: 9, data: 'message 9' },
  ]);

  expect(await lists.add('customers', [address(2), address(3)])).toMatchObject({ size: 4 });
  expect(await webhooks.claim('shop', BOB, TTL)).not.toBeNull();
  expect(await webhooks.rewind('shop', WRITTEN_AT)).toMatchObject({ revision: 3 });
}
