import { type Holding, LOCAL, type Pool } from '../pool/index.js';
import { bytesOf, sizeOf } from '../tx/index.js';
import type { Announcer } from './announcer.js';
import { ENTRIES_PER_MESSAGE, KIB, MAX_PEERS, MIB } from './limits.js';
import { Recent } from './recent.js';
import type { Surroundings } from './surroundings.js';
import type { Answer, Message, SignedBytes } from './wire.js';

/** An answer is closed once it has this much in bodies. The peer asks again for the rest. */
const BODY_BYTES_PER_ANSWER = 512 * KIB;
/** Eight times what geth admits. A larger transaction is served locally only. */
const MAX_BODY_BYTES = MIB;
/** Pulls that one neighbour may have open, its own and those that it relays. One more ends its oldest. */
const MAX_WALKS = 16;

type Walk = Generator<Holding[], void>;

/** Answers peers' requests from what our own Ethereum node holds. A pull costs us one paused iterator. */
export class Responder {
  /** By neighbour, then by cursor. */
  private readonly walks = new Recent<Map<number, Walk>>(MAX_PEERS);

  constructor(
    private readonly pool: Pool,
    private readonly announcer: Announcer,
    private readonly surroundings: Surroundings,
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
    const walks = this.walks.get(neighbour) ?? new Map<number, Walk>();
    this.walks.set(neighbour, walks);
    const walk = cursor === null ? this.pool.holdings(LOCAL) : walks.get(cursor);
    if (walk === undefined) return { kind: 'refused' };
    if (cursor !== null) walks.delete(cursor);

    const { boot } = this.announcer;
    const step = walk.next();
    if (step.done) return { kind: 'page', boot, held: [], next: null };
    const held = step.value
      .filter(({ tx }) => tx?.raw !== null)
      .map(({ hash, listed, firstSeenAt }) => ({ hash, listed, firstSeenAt, body: null }));

    const [oldest] = walks.keys();
    if (oldest !== undefined && walks.size >= MAX_WALKS) walks.delete(oldest);
    const next = this.surroundings.random();
    walks.set(next, walk);
    return { kind: 'page', boot, held, next };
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
