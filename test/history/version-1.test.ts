import { cpSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { AUDIT, AUDITED_TXS } from '../../src/history/codec/audits.js';
import { EVENT, unpack } from '../../src/history/codec/packets.js';
import { folder, gather, hex, onDisk, pageAll, readAll, refOf } from './support.js';
import { auditOfVersion1, receiptsOfVersion1, storyOfVersion1 } from './version-1.js';

test('a history of format 1 opens whole', async () => {
  const dataDir = folder();
  cpSync(new URL('fixtures/version-1', import.meta.url), dataDir, { recursive: true });
  const { story, txs, revision } = storyOfVersion1();
  const { store, problems } = await onDisk(dataDir, { genesis: hex('genesis'), retention: Infinity });

  expect(problems).toEqual([]);
  expect(store.resumption).toEqual({
    seq: story.seq,
    runs: new Map([[story.run, story.seq]]),
    checkpoint: 'journaled',
  });
  expect(store.saved).toEqual({ blocks: story.blocks, finalized: 1 });
  expect(await readAll(store, 0, story.seq)).toEqual(story.told);
  expect(await store.audits(Infinity, 1)).toEqual([]);
  const names = ['final', 'mined', 'outbid', 'evicted', 'queued', 'journaled', 'discarded'];
  expect(await gather(store.savedTxs())).toEqual(names.map((name) => story.saved(txs[name], name === 'evicted')));
  expect(await gather(store.savedRevisions())).toEqual([{ hash: txs.abandoned.hash, revision }]);

  const rivals = [story.saved(txs.mined), story.saved(txs.outbid)];
  expect(await store.settledIn(refOf(story.head))).toEqual(rivals);
  expect(await store.slot(txs.mined.from, 0)).toEqual(rivals);
  for (const tx of Object.values(txs)) expect(await store.eventsOf(tx.hash)).toEqual(story.eventsOf(tx));

  // Past this many events, a search by address goes by the index.
  story.seq += 5000;
  await store.write([story.mine([txs.journaled])], '');
  expect(await pageAll(store, { filter: { from: new Set([txs.final.from]) } })).toEqual(
    story.eventsOf(txs.final).reverse(),
  );
});

test('the records of format 1 that have transfers are read whole', () => {
  const packet = readFileSync(new URL('fixtures/version-1-receipts.hex', import.meta.url), 'utf8');
  expect(unpack(EVENT, Buffer.from(packet.trim(), 'hex'))).toEqual(receiptsOfVersion1());
});

test('an audit of format 1 is read whole', () => {
  const rows = readFileSync(new URL('fixtures/version-1-audit.hex', import.meta.url), 'utf8').split('\n');
  const [summary, txs] = rows.map((row) => Buffer.from(row, 'hex'));
  expect({ audit: unpack(AUDIT, summary)[0], txs: unpack(AUDITED_TXS, txs)[0] }).toEqual(auditOfVersion1());
});
