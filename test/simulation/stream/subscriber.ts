import { kindsToFollow, Repeats } from '../../../src/client/repeats.js';
import { CursorError, publicEventOf, publicKindOf } from '../../../src/events/index.js';
import { GWEI } from '../../support/txs.js';
import { TXS } from '../chain.js';
import { isAfterFinal } from './deposits.js';

/** Refusals of one cursor, over all nodes, before a subscriber takes the error and starts again from the present. */
const TRIES = 6;

export function randomInterest(random) {
  const some = (count, of) => new Set(Array.from({ length: count }, () => of(random.pick(TXS))));
  const filter = random.pick([
    () => ({}),
    () => ({}),
    () => ({ from: some(2, ({ from }) => from) }),
    () => ({ address: some(3, ({ from }) => from), nonce: random.below(3) }),
    () => ({ hash: some(20, ({ hash }) => hash) }),
    () => ({ minTip: GWEI }),
    () => ({ minSources: 2 }),
  ])();
  const kinds = random.pick([null, null, null, ['CONFIRMED', 'REORGED', 'FINALIZED'], ['PENDING', 'DROPPED']]);
  return { filter, kinds };
}

/**
 * Reads one node after another by cursor. A `plain` one only discards ids that it has had. A `client` one does what the
 * client library does. Each unbroken stretch of what it was told is a session.
 */
export class Subscriber {
  sessions = [];
  node = null;
  moves = 0;
  connections = 0;
  #follower = null;

  constructor(name, type, { filter, kinds }, { random, network, fail }) {
    Object.assign(this, { name, type, filter, kinds, random, network, fail });
    this.#begin();
  }

  get session() {
    return this.sessions.at(-1);
  }

  /** It has had all that its node has told. */
  get isLevel() {
    return this.#follower?.isLevel === true && this.node.isServing;
  }

  disconnect() {
    if (this.#follower !== null) this.events.unfollow(this.#follower);
    this.#follower = null;
  }

  connect(node) {
    this.disconnect();
    const { session, filter } = this;
    const kinds = this.type === 'client' && this.kinds ? kindsToFollow(this.kinds) : this.kinds;
    const wants = (event) => kinds?.includes(publicKindOf(event)) ?? true;
    this.isMoving = session.cursor !== null && this.node !== node;
    Object.assign(this, { node, events: node.events });
    this.connections++;
    this.network.note(this.name, `connects to ${node.id} after ${session.cursor}`);
    this.#guard(() => {
      this.#follower = node.events.follow({ filter, wants }, session.cursor, () => {});
    });
  }

  /** Reads some of what waits, and now and then asks for a cursor, as a ping does. */
  tick(nodes, max) {
    if (this.#follower !== null && (!this.node.isRunning || this.node.events !== this.events)) this.disconnect();
    if (this.#follower === null) {
      const running = nodes.filter(({ isRunning }) => isRunning);
      if (running.length > 0 && this.random.chance(0.5)) this.connect(this.random.pick(running));
      return;
    }
    const { session, events } = this;
    const follower = this.#follower;
    this.#guard(() => {
      for (let taken = 0; taken < max && follower.hasMore; taken++) {
        const entry = follower.take();
        if (entry !== undefined) this.#receive(publicEventOf(entry, events.cursorOf(entry), () => '', this));
      }
      const cursor = session.cursor === null || this.random.chance(0.05) ? events.progressOf(follower) : null;
      if (cursor !== null) this.#advance(cursor);
    });
  }

  #receive({ id, kind, cursor, tx }) {
    const { session } = this;
    const { hash, pool, dropReason, replacedBy, inclusion } = tx;
    const isPaid = this.filter.party !== undefined && tx.transfers.some(({ executed }) => executed);
    const event = { id, kind, tx: { hash, pool, dropReason, replacedBy, inclusion }, isPaid, node: this.node.id };
    event.connection = this.connections;
    const isStale = () => session.ids.has(id) || (this.filter.party !== undefined && isAfterFinal(session, event));
    const isNew = this.type === 'client' ? session.repeats.admit(event) : !isStale();
    session.ids.add(id);
    session.received.push(event);
    this.network.note(this.name, `${id}${isPaid ? ' (paid)' : ''}${isNew ? '' : ' (discarded)'}`);
    if (isNew && (this.kinds?.includes(kind) ?? true)) session.told.push(event);
    this.#advance(cursor);
  }

  #advance(cursor) {
    const { session } = this;
    session.startedAt ??= this.network.now;
    session.cursor = cursor;
    session.refusals = 0;
    if (this.isMoving) this.moves++;
    this.isMoving = false;
  }

  #guard(action) {
    try {
      action();
    } catch (error) {
      if (!(error instanceof CursorError) || error.fault === 'malformed') throw error;
      this.disconnect();
      this.network.note(this.name, `${error.message}`);
      if (++this.session.refusals < TRIES) return;
      this.session.error = error.message;
      this.#begin();
    }
  }

  #begin() {
    const memory = { ids: new Set(), repeats: new Repeats() };
    this.sessions.push({ ...memory, told: [], received: [], cursor: null, refusals: 0, error: null });
  }
}
