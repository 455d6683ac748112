import { LOCAL, type Pool } from '../pool/index.js';
import { bytesOf, sizeOf } from '../tx/index.js';
import type { Announcer } from './announcer.js';
import { ENTRIES_PER_MESSAGE, KIB, MIB } from './limits.js';
import type { Walks } from './walks.js';
import type { Answer, Message, SignedBytes } from './wire.js';

/** An answer is closed once it has this much in bodies. The peer asks again for the rest. */
const BODY_BYTES_PER_ANSWER = 512 * KIB;
/** Eight times what geth admits. A larger transaction is served locally only. */
const MAX_BODY_BYTES = MIB;

/** Answers peers' requests from what our own Ethereum node holds. */
export class Responder {
  constructor(
    private readonly pool: Pool,
    private readonly announcer: Announcer,
    private readonly walks: Walks,
  ) {}

  answer(neighbour: string, request: Message | null): Answer {
    switch (request?.kind) {
      case 'get-heartbeat':
        return this.announcer.heartbeat();
      case 'get-page':
        return this.page(neighbour, request.cursor);
      case 'get-bodies':
        return this.bodies(request.hashes);
      default:
        return { kind: 'refused' };
    }
  }

  /** A cursor works once, so a pull that has missed a page fails instead of seeming whole. */
  private page(neighbour: string, cursor: number | null): Answer {
    const walk = cursor === null ? this.pool.holdings(LOCAL) : this.walks.resume(cursor);
    if (walk === undefined) return { kind: 'refused' };

    const { boot } = this.announcer;
    const step = walk.next();
    if (step.done) return { kind: 'page', boot, held: [], next: null };
    const held = step.value
      .filter(({ tx }) => tx?.raw !== null)
      .map(({ hash, listed, firstSeenAt }) => ({ hash, listed, firstSeenAt, body: null }));
    return { kind: 'page', boot, held, next: this.walks.pause(walk, neighbour) };
  }

  private bodies(hashes: readonly string[]): Answer {
    const bodies: SignedBytes[] = [];
    let covered = 0;
    let size = 0;
    for (const hash of hashes) {
      if (size >= BODY_BYTES_PER_ANSWER || covered === ENTRIES_PER_MESSAGE) break;
      covered++;
      const tx = this.pool.holds(LOCAL, hash) ? this.pool.bodyOf(hash) : undefined;
      const body = tx !== undefined && sizeOf(tx) <= MAX_BODY_BYTES ? bytesOf(tx) : null;
      if (body === null) continue;
      size += body.length;
      bodies.push({ hash, body });
    }
    return { kind: 'bodies', bodies, covered };
  }
}
