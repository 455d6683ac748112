import { expect, test } from 'vitest';
import { formatCursor, parseCursors } from '../../src/events/cursor.js';
import { Events, idOf } from '../../src/events/index.js';
import { LOCAL } from '../../src/pool/index.js';
import { GRACE, MINUTE, Rig, tx } from '../pool/rig.js';

const EVERYTHING = { filter: {}, wants: () => true };
const [payment, rival] = [tx('a', 0), tx('a', 0, 20)];

/** A node with no mesh. Its waits take no time, and `known` has the blocks that its Ethereum node can give by hash. */
function startNode({ known = [], startedAt } = {}) {
  const rig = new Rig({ check: false });
  rig.now = startedAt ?? rig.now;
  const events = new Events({
    pool: rig.pool,
    clock: { now: () => rig.now, pause: async () => {} },
    blocks: {
      hashAt: async (number) => rig.blocks[number - 1]?.hash ?? null,
      blockByHash: async (hash) => known.find((block) => block.hash === hash) ?? null,
    },
  });
  rig.mine([], { fork: '' });
  rig.now++;
  const resume = (after) => read(events.follow(EVERYTHING, after, () => {}));
  return { rig, events, known, resume };
}

async function read(follower) {
  const entries = [];
  while (!follower.isLevel) {
    const entry = follower.take();
    if (entry === undefined) await new Promise(setImmediate);
    else entries.push(entry);
  }
  return entries;
}

const storyOf = (entries) => entries.map(({ event }) => `${event.kind} ${event.state.tx.name}`);

/** The first node mines the rival, in a block that the second never has on its chain. */
function forked() {
  const [a, b] = [startNode(), startNode()];
  for (const { rig } of [a, b]) rig.hold(LOCAL, payment);
  const orphan = a.rig.mine(rival);
  b.rig.mine([], { fork: 'other' });
  return { a, b, orphan };
}

test('the cursor of a node that lagged behind the chain goes back to its head, whatever its clock said', async () => {
  const [lagging, level] = [startNode(), startNode()];
  for (const { rig } of [lagging, level]) rig.hold(LOCAL, payment);
  level.rig.mine(payment);
  for (const { rig } of [lagging, level]) rig.now += 5 * MINUTE;
  expect(storyOf(await level.resume(lagging.events.cursorNow()))).toEqual(['CONFIRMED a0@10']);
});

test('a cursor on a lost branch is told of the reorg, for the mined transaction and for what it replaced', async () => {
  const { a, b, orphan } = forked();
  b.known.push(orphan);
  const told = new Set(a.rig.events.map(idOf));
  const entries = await b.resume(a.events.cursorNow());
  expect(storyOf(entries)).toEqual(['REORGED a0@20', 'PENDING a0@20', 'PENDING a0@10']);
  expect(entries.filter(({ id, event }) => told.has(id ?? idOf(event)))).toEqual([]);
  b.rig.wait(GRACE);
  expect(b.rig.told().at(-1)).toBe('DROPPED a0@20 DISCARDED');
});

test('a subscriber that is cut off in the middle of that goes on from any of its cursors', async () => {
  const { a, b, orphan } = forked();
  b.known.push(orphan);
  const [first, second, last] = await b.resume(a.events.cursorNow());
  for (const { cursor } of [first, second]) expect(storyOf(await b.resume(cursor))).toContain('PENDING a0@10');
  expect(await b.resume(last.cursor)).toEqual([]);
});

test('what only a lost block had is given its outcome, though the block in its place is already final', async () => {
  const [a, b] = [startNode(), startNode()];
  b.known.push(a.rig.mine(rival));
  const block = b.rig.mine(payment, { fork: 'other' });
  b.rig.pool.finalize(block.number, b.rig.now);
  const story = storyOf(await b.resume(a.events.cursorNow()));
  expect(story.filter((event) => event.endsWith('a0@20')).at(-1)).toBe('DROPPED a0@20');
});

test('a cursor on a branch that nobody knows is refused', async () => {
  const { a, b } = forked();
  await expect(b.resume(a.events.cursorNow())).rejects.toThrow(/block 3 is not on a branch that this node knows/);
});

test('a cursor is refused if it is from before the node began, or from the future', async () => {
  const early = startNode();
  const late = startNode({ startedAt: early.rig.now + MINUTE });
  await expect(late.resume(early.events.cursorNow())).rejects.toThrow(/before this node began/);
  await expect(early.resume(late.events.cursorNow())).rejects.toThrow(/from the future/);
});

test('without a mesh, a node refuses the cursor of one that knows what nobody has held since before it began', async () => {
  const early = startNode();
  early.rig.hold(LOCAL, [payment, rival]);
  early.rig.withdraw(LOCAL, payment);
  const late = startNode({ startedAt: early.rig.now + MINUTE });
  early.rig.now += 2 * MINUTE;
  late.rig.now += MINUTE;
  await expect(late.resume(early.events.cursorNow())).rejects.toThrow(/has not heard all/);
});

test('a node whose clock was fast when it began takes cursors once that is put right', async () => {
  const other = startNode();
  const { rig, resume } = startNode({ startedAt: other.rig.now + 60 * MINUTE });
  rig.now = other.rig.now;
  rig.pool.expire(rig.now);
  for (const node of [rig, other.rig]) node.now += 1000;
  rig.hold(LOCAL, payment);
  expect(storyOf(await resume(other.events.cursorNow()))).toEqual(['PENDING a0@10']);
});

test('a cursor of the first format is taken', async () => {
  const { rig, resume } = startNode();
  rig.hold(LOCAL, payment);
  expect(storyOf(await resume(`e1.0123456789ab.7.${rig.now}.2`))).toEqual(['PENDING a0@10']);
});

test("skipped blocks end a running subscription and expire earlier cursors, but leave harmony's readers be", async () => {
  const { rig, events, resume } = startNode();
  const [follower, harmony] = [EVERYTHING, { ...EVERYTHING, hasNoCursor: true }].map((interest) =>
    events.follow(interest, null, () => {}),
  );
  rig.hold(LOCAL, payment);
  const before = events.cursorNow();
  rig.mine(payment, { number: 9, parentHash: '0x08' });
  expect(follower.take().event.kind).toBe('PENDING');
  expect(() => follower.take()).toThrow(/missed events of block 8/);
  expect(storyOf(await read(harmony))).toEqual(['PENDING a0@10', 'CONFIRMED a0@10']);
  expect(() => resume(before)).toThrow(/blocks that the node has missed/);
  const [cursor] = parseCursors(before);
  await expect(resume(formatCursor({ ...cursor, run: 'ab'.repeat(6), time: rig.now + 1 }))).rejects.toThrow(/expired/);
  expect(await resume(events.cursorNow())).toEqual([]);
});
