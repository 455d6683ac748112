import { describe, expect, test } from 'vitest';
import { Freshness } from '../../src/upstream/chain/freshness.js';
import { rhythmOf } from '../../src/upstream/chain/rhythm.js';
import { readSyncStatus } from '../../src/upstream/chain/sync-status.js';

const EPOCH = 1_800_000_000_000;
const MAINNET = { interval: 12_000, neverPauses: true };
const QUIET = { interval: null, neverPauses: false };
const paced = (seconds) => ({ interval: 1000 * seconds, neverPauses: false });
const blockAt = (number) => ({ number, hash: `block ${number}` });
const peerAt = (head, id = 'peer', hash = `block ${head}`) => ({ id, head, hash });

/** Polls once a second for ten minutes. `at` gives what differs from a node that stands at block 100. */
function statesOf(rhythm, at) {
  const freshness = new Freshness((number) => (number <= 100 ? blockAt(number) : undefined));
  return Array.from({ length: 600 }, (_, second) => {
    const { head = 100, age = second, claims = [], syncing = false } = at(second);
    const [date, now] = [EPOCH + 1000 * second, 1000 * second];
    const tip = { ...blockAt(head), time: date - 1000 * age };
    return freshness.judge({ tip, sync: readSyncStatus(syncing), rhythm, claims, date, now }).state;
  });
}

const going = (second, interval) => ({ head: 100 + Math.floor(second / interval), age: second % interval });
const only = (states) => [...new Set(states)];

describe('a head that stands still', () => {
  test.each([1, 2, 5, 12])('while a peer gets a block every %i s is stalled after 30 s and within 10 blocks', (gap) => {
    const states = statesOf(paced(gap), (second) => ({ claims: [peerAt(going(second, gap).head)] }));
    expect(states.indexOf('doubtful')).toBe(gap);
    expect(states.indexOf('stalled')).toBeGreaterThanOrEqual(30);
    expect(states.indexOf('stalled')).toBeLessThanOrEqual(Math.max(30 + gap, 10 * gap));
    expect(states.at(-1)).toBe('stalled');
  });

  test('stays stalled when that peer leaves', () => {
    const states = statesOf(paced(1), (second) => ({ claims: second < 60 ? [peerAt(100 + second)] : [] }));
    expect(states.at(-1)).toBe('stalled');
  });

  test('is fresh again once it moves, whatever a peer that has left had claimed', () => {
    const at = (second) => ({ head: second < 90 ? 100 : 101, claims: second < 60 ? [peerAt(100 + second)] : [] });
    const states = statesOf(paced(1), at);
    expect([states[89], only(states.slice(90))]).toEqual(['stalled', ['fresh']]);
  });

  test('on a chain with fixed slots is stalled with no peer to say so', () => {
    const states = statesOf(MAINNET, () => ({}));
    expect([states.indexOf('doubtful'), states.indexOf('stalled')]).toEqual([37, 96]);
  });

  test('on such a chain is in doubt from the start if it is already overdue', () => {
    expect(statesOf(MAINNET, (second) => ({ age: 50 + second }))[0]).toBe('doubtful');
  });

  test("at such a chain's first block is a new node's, whatever eth_syncing says", () => {
    expect(only(statesOf(MAINNET, () => ({ head: 0 })))).toEqual(['syncing']);
  });

  test.each([
    ['alone', () => []],
    ['beside a peer that is level', () => [peerAt(100)]],
    ['beside a peer that claims more blocks than there was time for', (second) => [peerAt(1100 + second)]],
    ['beside a peer on another chain with the same id', (second) => [peerAt(90 + second, 'peer', 'another')]],
  ])('on a quiet chain is fresh %s', (_, claimsAt) => {
    expect(only(statesOf(QUIET, (second) => ({ claims: claimsAt(second) })))).toEqual(['fresh']);
  });

  test('is only in doubt beside a peer that stands ahead, as it may be left over from before a reset', () => {
    const states = statesOf(QUIET, (second) => ({ claims: second < 300 ? [peerAt(150)] : [] }));
    expect([only(states.slice(0, 300)), only(states.slice(300))]).toEqual([['doubtful'], ['fresh']]);
  });

  test.each([QUIET, paced(0.25)])(
    'on a quiet chain is only in doubt while as many peers have it as have gone on',
    (rhythm) => {
      const states = statesOf(rhythm, (second) => ({ claims: [peerAt(100 + second), peerAt(100, 'other')] }));
      expect(only(states)).toEqual(['fresh', 'doubtful']);
    },
  );

  test('on a quiet chain is not stalled when a peer gets the next block first', () => {
    const at = (second) => ({ head: second > 302 ? 101 : 100, claims: [peerAt(second > 300 ? 101 : 100)] });
    expect(only(statesOf(QUIET, at))).toEqual(['fresh', 'doubtful']);
  });
});

describe('a head that moves', () => {
  test.each([1, 50, 10 ** 9])('on time is fresh, though a peer always claims to be %i ahead', (lead) => {
    const at = (second) => ({ ...going(second, 12), claims: [peerAt(going(second, 12).head + lead)] });
    expect(only(statesOf(MAINNET, at))).toEqual(['fresh']);
  });

  test('through old blocks is stalled beside a peer that is far ahead', () => {
    const at = (second) => ({ head: 100 + second, age: 900, claims: [peerAt(1000 + second)] });
    expect(statesOf(paced(1), at).indexOf('stalled')).toBe(30);
  });

  test('through old blocks of a chain with fixed slots is stalled with no peer', () => {
    expect(statesOf(MAINNET, (second) => ({ head: 100 + second, age: 86_400 })).indexOf('stalled')).toBe(96);
  });
});

describe('eth_syncing', () => {
  const RETH = { startingBlock: '0x64', currentBlock: '0x64', highestBlock: '0x64' };

  test.each([
    ['reth', RETH],
    ['Arbitrum', { batchSeen: 9, batchProcessed: 3, msgCount: 100 }],
    ['a client that only says true', true],
  ])('of %s stops drops at once, and soon makes an old head unhealthy', (_, syncing) => {
    const states = statesOf(paced(1), () => ({ syncing }));
    expect([states[0], states.indexOf('syncing'), states.at(-1)]).toEqual(['doubtful', 11, 'syncing']);
  });

  test('is not held against a node whose blocks come on time', () => {
    const states = statesOf(MAINNET, (second) => ({ ...going(second, 12), syncing: RETH }));
    expect(only(states.slice(12))).toEqual(['fresh']);
  });

  test('that is true for a moment never makes a quiet chain unhealthy', () => {
    const states = statesOf(QUIET, (second) => ({ syncing: second % 12 < 2 && RETH }));
    expect(only(states)).toEqual(['doubtful', 'fresh']);
  });

  test('that shows two blocks to go is evidence of a stall if they never come', () => {
    expect(statesOf(paced(1), () => ({ syncing: { ...RETH, highestBlock: '0x66' } })).indexOf('syncing')).toBe(30);
  });

  test('of a geth that only builds its index means nothing', () => {
    expect(readSyncStatus({ ...RETH, txIndexRemainingBlocks: '0x1' })).toBeNull();
  });
});

describe("a chain's rhythm", () => {
  const blocksWith = (gaps) =>
    [0, ...gaps].map((_, index) => ({ time: gaps.slice(0, index).reduce((time, gap) => time - 1000 * gap, EPOCH) }));
  const repeat = (gaps) => Array.from({ length: 40 }, (_, index) => gaps[index % gaps.length]);

  test.each([
    ['mainnet, before any block', [], 1n, false, MAINNET],
    ['a fork of mainnet on anvil', repeat([12]), 1n, true, paced(12)],
    ['a private chain with slots, some missed', repeat([5, 5, 10]), 4242n, false, { ...paced(5), neverPauses: true }],
    ['a chain that makes blocks on demand', repeat([2, 3, 7]), 4242n, false, paced(3)],
    ['a development chain on a timer', repeat([5]), 31337n, false, paced(5)],
    ['a development chain with two blocks', [20, 1], 31337n, false, QUIET],
  ])('of %s', (_, gaps, chainId, isDevelopmentTool, expected) => {
    expect(rhythmOf(blocksWith(gaps), chainId, isDevelopmentTool)).toEqual(expected);
  });
});
