import type { Transfer } from '../../src/client/types.js';
import type { Story, StoryTx } from '../../web/dashboard/tx/story.js';

export const transfer = (fields: Partial<Transfer> = {}): Transfer => ({
  standard: 'ERC20',
  token: 'token',
  from: 'alice',
  to: 'bob',
  amount: '1',
  tokenId: null,
  executed: false,
  ...fields,
});

export const second = (count: number) => new Date(Date.UTC(2026, 0, 31, 12, 0, count)).toISOString();

export const seen = (count: number) => ({
  firstSeenAt: second(count),
  sightings: [{ source: 'local', at: second(count), held: false }],
});

export const story = (tx: StoryTx, parts: Partial<Story> = {}): Story => ({
  tx,
  isLost: false,
  replaces: null,
  replacedBy: null,
  successor: null,
  events: null,
  ...parts,
});

/** By default, Alice's pending payment of a token to Bob. */
export const storyTx = (fields: Partial<StoryTx> = {}): StoryTx => ({
  hash: 'hash',
  from: 'alice',
  to: 'token',
  nonce: '1',
  type: 2,
  value: '0',
  gas: '60000',
  input: '0xa9059cbb00',
  selector: '0xa9059cbb',
  maxFeePerGas: '1000',
  maxPriorityFeePerGas: '100',
  effectiveTip: '100',
  pool: 'pending',
  pendingFor: '1s',
  queuedFor: '0 s',
  firstSeenAt: '2026-01-31T12:00:00.000Z',
  sightings: [],
  blocker: null,
  replaces: null,
  replacedBy: null,
  inclusion: null,
  dropReason: null,
  transfers: [transfer()],
  ...fields,
});
