import type { Head } from '../../pool/index.js';

/** Where somebody else says that the chain is: a peer, or the endpoint's own WebSocket. */
export interface HeadClaim {
  readonly id: string;
  readonly head: number;
  /** Null from a peer of the first release. */
  readonly hash: string | null;
}

interface Witness {
  head: number;
  /** Since when it has been ahead of us without a break. Null if it is not. */
  aheadSince: number | null;
  /** It has been seen to get a block that we lack. One that only stands ahead may be left over from a reset chain. */
  hasGoneOn: boolean;
  /** It has claimed more blocks than there was time for. That stands until it is no longer ahead. */
  hasOverclaimed: boolean;
  /** `theirs` if each of its heads that we could compare differed from our block. */
  chain: 'unknown' | 'ours' | 'theirs';
}

export interface Testimony {
  /** The highest head that is believably ahead of ours. */
  readonly head: number;
  /** How many have been seen to go on without us, and since when the first of those has been ahead. */
  readonly goneOn: number;
  readonly since: number;
  /** How many have our own head. */
  readonly level: number;
}

/** Twice the peers that a node can have, since one that was ahead is remembered when it leaves. */
const MAX_WITNESSES = 256;

/** Weighs others' claims that the chain has gone on without us. */
export class Witnesses {
  private readonly witnesses = new Map<string, Witness>();
  private ours = -1;

  constructor(private readonly blockAt: (number: number) => Head | undefined) {}

  /** For when the chain has been reset, so that what was ahead of it means nothing. */
  clear(): void {
    this.witnesses.clear();
  }

  /** `limit` is the highest head that the chain could have reached by now. Null if nobody is believably ahead. */
  hear(claims: readonly HeadClaim[], ours: number, limit: number, now: number): Testimony | null {
    for (const claim of claims) this.take(claim, ours, limit, now);
    const hasMoved = ours !== this.ours;
    this.ours = ours;
    const present = new Set(claims.map(({ id }) => id));
    const ahead: Witness[] = [];
    for (const [id, witness] of this.witnesses) {
      const isAhead = witness.head > ours && !witness.hasOverclaimed && witness.chain !== 'theirs';
      // The word of a peer that restarts or leaves stands until our own head moves.
      if (!present.has(id) && (hasMoved || !isAhead || !witness.hasGoneOn)) this.witnesses.delete(id);
      else if (isAhead) ahead.push(witness);
    }
    if (ahead.length === 0) return null;
    const goneOn = ahead.filter(({ hasGoneOn }) => hasGoneOn);
    return {
      head: Math.max(...ahead.map(({ head }) => head)),
      goneOn: goneOn.length,
      since: Math.min(now, ...goneOn.map(({ aheadSince }) => aheadSince ?? now)),
      level: claims.filter(({ head }) => head === ours).length,
    };
  }

  private take({ id, head, hash }: HeadClaim, ours: number, limit: number, now: number): void {
    const known = this.witnesses.get(id);
    if (known === undefined && this.witnesses.size >= MAX_WITNESSES) return;
    const witness = known ?? { head, aheadSince: null, hasGoneOn: false, hasOverclaimed: false, chain: 'unknown' };
    this.witnesses.set(id, witness);
    const isAhead = head > ours;
    witness.aheadSince = isAhead ? (witness.aheadSince ?? now) : null;
    witness.hasGoneOn = isAhead && (witness.hasGoneOn || head > witness.head);
    witness.hasOverclaimed = isAhead && (witness.hasOverclaimed || head > limit);
    witness.head = head;
    const block = this.blockAt(head);
    if (block !== undefined && hash !== null && witness.chain !== 'ours') {
      witness.chain = block.hash === hash ? 'ours' : 'theirs';
    }
  }
}
