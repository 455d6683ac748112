import { getBytes } from 'ethers';
import { sign } from '../support/txs.js';

// What the bytes in fixtures/version-1/wire.json mean.

const tx = sign('alice');
const signed = { hash: tx.hash, body: getBytes(tx.serialized) };
const [first, second] = ['11', 'fe'].map((byte) => `0x${byte.repeat(32)}`);
const boot = 2 ** 47 + 1;
const firstSeenAt = 1_700_000_000_123;
const bodiless = [
  { hash: first, listed: 'queued', firstSeenAt, body: null },
  { hash: second, listed: 'unknown', firstSeenAt: 0, body: null },
];

export const MESSAGES = {
  batch: {
    kind: 'batch',
    boot,
    seq: 7,
    held: [{ ...signed, listed: 'pending', firstSeenAt }, bodiless[0]],
    left: [{ hash: second, head: 22_431_080 }],
  },
  heartbeat: { kind: 'heartbeat', boot, seq: 7, beat: 300, name: 'Zürich', healthy: true, head: 22_431_080 },
  'heartbeat without a head': { kind: 'heartbeat', boot, seq: 0, beat: 1, name: '', healthy: false, head: null },
  goodbye: { kind: 'goodbye', boot },
  'get-heartbeat': { kind: 'get-heartbeat' },
  'get-page, the first': { kind: 'get-page', cursor: null },
  'get-page': { kind: 'get-page', cursor: 99 },
  'get-bodies': { kind: 'get-bodies', hashes: [first, signed.hash] },
  page: { kind: 'page', boot, held: bodiless, next: 99 },
  'page, the last': { kind: 'page', boot, held: [], next: null },
  bodies: { kind: 'bodies', bodies: [signed], covered: 2 },
  refused: { kind: 'refused' },
};

const notes = [{ hash: first, lap: 2, code: 4, version: 41 }];

/** What fixtures/version-1/wire-told.json means: the fields and kinds by which nodes share what they have told. */
export const TOLD_MESSAGES = {
  'batch with notes': { kind: 'batch', boot, seq: 8, held: [], left: [], notes, covers: 41 },
  'heartbeat with a version': { ...MESSAGES.heartbeat, covers: 41, time: firstSeenAt, began: 42 },
  'get-told': { kind: 'get-told', cursor: null, sources: [boot], oldest: 22_431_000 },
  told: {
    kind: 'told',
    boot,
    notes,
    unheld: [second],
    heard: [{ boot: 5, version: 6, ahead: 7, peer: 'id', began: 8 }],
    next: 99,
  },
  'get-told-bodies': { kind: 'get-told-bodies', hashes: [second] },
  'get-heard': { kind: 'get-heard', boot },
  heard: { kind: 'heard', version: 41 },
};

export const ENVELOPE = { hops: 4, nonce: new Uint8Array(16).fill(7) };
