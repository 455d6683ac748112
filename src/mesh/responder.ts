import type { HeardBoot } from '../common/heard.js';
import { type Holding, LOCAL, type Pool, type ToldPage } from '../pool/index.js';
import { bytesOf, sizeOf, type Tx } from '../tx/index.js';
import type { Announcer } from './announcer.js';
import { ENTRIES_PER_MESSAGE, KIB, MIB } from './limits.js';
import { type WalkOptions, Walks } from './walks.js';
import type { Answer, Message, Request, SignedBytes } from './wire.js';

/** An answer is closed once it has this much in bodies. The peer asks again for the rest. */
const BODY_BYTES_PER_ANSWER = 512 * KIB;
/** Eight times what geth admits. A larger transaction is served locally only. */
const MAX_BODY_BYTES = MIB;

/** Answers peers' requests: for what our own Ethereum node holds, and for what we have told. */
export class Responder {
  private readonly walks: Walks<Generator<Holding[], void>>;
  private readonly recalls: Walks<Generator<ToldPage, void>>;

  constructor(
    private readonly pool: Pool,
    private readonly announcer: Announcer,
    walkOptions: WalkOptions,
    private readonly peers: { allHeard(): HeardBoot[]; idsOf(boots: readonly number[]): string[] },
  ) {
    this.walks = new Walks(walkOptions);
    this.recalls = new Walks(walkOptions);
  }

  expire(): void {
    this.walks.expire();
    this.recalls.expire();
  }

  answer(neighbour: string, request: Message | null): Answer {
    const { pool } = this;
    switch (request?.kind) {
      case 'get-heartbeat':
        return this.announcer.heartbeat();
      case 'get-heard':
        return {
          kind: 'heard',
          version: this.peers.allHeard().find(({ boot }) => boot === request.boot)?.version ?? 0,
        };
      case 'get-page':
        return this.page(neighbour, request.cursor);
      case 'get-bodies':
        return this.bodies(request.hashes, (hash) =>
          pool.holds(LOCAL, hash) ? (pool.bodyOf(hash) ?? pool.cluster.toldBodyOf(hash)) : undefined,
        );
      case 'get-told':
        return this.told(neighbour, request);
      case 'get-told-bodies':
        return this.bodies(request.hashes, (hash) => pool.cluster.toldBodyOf(hash));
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

  private told(neighbour: string, { cursor, sources, oldest }: Request & { kind: 'get-told' }): Answer {
    const walk =
      cursor === null ? this.pool.cluster.told(this.peers.idsOf(sources), oldest) : this.recalls.resume(cursor);
    const step = walk?.next();
    if (walk === undefined || step === undefined || step.done) return { kind: 'refused' };
    const { notes, unheld, isLast } = step.value;
    return {
      kind: 'told',
      boot: this.announcer.boot,
      notes: notes.map((note) => ({ ...note, version: 0 })),
      unheld,
      heard: cursor === null ? this.peers.allHeard() : [],
      next: isLast ? null : this.recalls.pause(walk, neighbour),
    };
  }

  private bodies(hashes: readonly string[], find: (hash: string) => Tx | undefined): Answer {
    const bodies: SignedBytes[] = [];
    let covered = 0;
    let size = 0;
    for (const hash of hashes) {
      if (size >= BODY_BYTES_PER_ANSWER || covered === ENTRIES_PER_MESSAGE) break;
      covered++;
      const tx = find(hash);
      const body = tx !== undefined && sizeOf(tx) <= MAX_BODY_BYTES ? bytesOf(tx) : null;
      if (body === null) continue;
      size += body.length;
      bodies.push({ hash, body });
    }
    return { kind: 'bodies', bodies, covered };
  }
}
