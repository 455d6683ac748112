import { getBytes } from 'ethers';
import { encodeMessage } from '../../src/mesh/wire.js';
import { bytesOf, hashOf } from '../../src/tx/index.js';
import { sign } from '../support/txs.js';
import { TXS } from './chain.js';

const FALSE_BODIES = [
  getBytes(sign('sender 0', { chainId: 1n }).serialized),
  getBytes(sign('sender 1').unsignedSerialized),
  bytesOf(TXS[0]).subarray(0, 60),
];

export const HIGHEST_CLAIMED_HEAD = 19;

/** A peer that says whatever its own key can sign, and replays what others signed. */
export class Liar {
  id = 'liar';
  #boot = 1;
  #seq = 0;
  #beat = 0;

  constructor({ network, random }) {
    Object.assign(this, { network, random });
    // A liar that never forges is never cut off, and so gets to lie for longer.
    this.forgery = random.pick([0, 0.02, 0.3]);
  }

  hear() {}

  answer() {
    const { random } = this;
    if (random.chance(0.6)) return encodeMessage(this.#heartbeat());
    if (random.chance(0.5)) {
      return encodeMessage({ kind: 'page', boot: this.#boot, held: this.#holdings(), next: random.pick([null, 7]) });
    }
    const bodies = this.#holdings().filter(({ body }) => body !== null);
    return encodeMessage({ kind: 'bodies', bodies, covered: random.below(3) });
  }

  act() {
    const { network, random } = this;
    if (random.chance(0.01)) this.#boot++;
    if (random.chance(0.3) && network.history.length > 0) {
      const { author, bytes } = random.pick(network.history);
      network.publish(author, bytes, this.id);
    } else if (random.chance(this.forgery)) {
      network.publish(this.id, Uint8Array.of(random.below(256), random.below(256)));
    } else {
      network.publish(this.id, encodeMessage(random.chance(0.2) ? this.#heartbeat() : this.#batch()));
    }
  }

  #heartbeat() {
    const head = this.random.below(HIGHEST_CLAIMED_HEAD + 1);
    return { kind: 'heartbeat', boot: this.#boot, seq: this.#seq, beat: ++this.#beat, name: '', healthy: true, head };
  }

  /** It claims mined transactions, and says that those which others hold have left. */
  #batch() {
    const left = this.#holdings().map(({ hash }) => ({ hash, head: this.random.below(2) }));
    return { kind: 'batch', boot: this.#boot, seq: ++this.#seq, held: this.#holdings(), left };
  }

  #holdings() {
    const { random } = this;
    return Array.from({ length: random.below(4) }, () => {
      const body = random.chance(this.forgery) ? random.pick(FALSE_BODIES) : bytesOf(random.pick(TXS));
      return {
        hash: hashOf(body),
        body: random.chance(0.7) ? body : null,
        listed: random.pick(['pending', 'queued', 'unknown']),
        firstSeenAt: random.pick([0, this.network.now, 2 ** 50]),
      };
    });
  }
}
