/** Mulberry32: every choice in a run comes from its seed. */
export function randomFrom(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (limit) => Math.floor(next() * limit);
  return { next, below, chance: (odds) => next() < odds, pick: (items) => items[below(items.length)] };
}

export const STEP = 25;
const REQUEST_TIMEOUT = 1500;
export const CALM = { loss: 0, duplication: 0, delay: 50 };

/** A clock, and a network that loses, delays, duplicates and so reorders. */
export class Network {
  now = 1_700_000_000_000;
  weather = CALM;
  /** Running nodes by id. Each has `hear` and `answer`. */
  nodes = new Map();
  /** Nodes that are cut off from the others, though not from one another. */
  island = new Set();
  /** Every gossip message so far, for replaying. */
  history = [];
  /** What has happened, for a failure's report. Null unless it is wanted. */
  trace = null;
  #due = new Map();

  constructor(random) {
    this.random = random;
  }

  note(who, what) {
    this.trace?.push({ at: this.now, who, what });
  }

  after(delay, action) {
    const at = this.now + STEP * (1 + Math.floor(delay / STEP));
    if (!this.#due.has(at)) this.#due.set(at, []);
    this.#due.get(at).push(action);
  }

  async step() {
    this.now += STEP;
    const actions = this.#due.get(this.now) ?? [];
    this.#due.delete(this.now);
    for (const action of actions) action();
    // Every promise that the actions settled runs before the clock moves again.
    if (actions.length > 0) await new Promise(setImmediate);
  }

  publish(author, bytes, neighbour = author) {
    this.history.push({ author, bytes });
    for (const to of this.nodes.keys()) {
      if (to === author) continue;
      const deliver = () => this.nodes.get(to)?.hear(author, neighbour, bytes);
      this.#carry(neighbour, to, deliver);
      if (this.random.chance(this.weather.duplication)) this.#carry(neighbour, to, deliver);
    }
  }

  request(from, to, bytes) {
    return new Promise((resolve, reject) => {
      let isAnswered = false;
      this.after(REQUEST_TIMEOUT, () => isAnswered || reject(new Error('no answer')));
      this.#carry(from, to, () => {
        const answer = this.nodes.get(to)?.answer(from, bytes);
        if (answer === undefined) return;
        this.#carry(to, from, () => {
          isAnswered = true;
          resolve(answer);
        });
      });
    });
  }

  #carry(from, to, arrive) {
    if (this.island.has(from) !== this.island.has(to) || this.random.chance(this.weather.loss)) return;
    this.after(this.random.next() ** 3 * this.weather.delay, arrive);
  }
}
