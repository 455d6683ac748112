// The limits that two nodes must agree on. Each is stated in docs/security.md. A node sends well under what it
// accepts, so that delay, which bunches messages together, never makes an honest peer look like a flood.

export const KIB = 1024;
export const MIB = 1024 * KIB;

/** So much a second, of which up to `burst` can be saved. */
export interface Rate {
  readonly perSecond: number;
  readonly burst: number;
}

/** A larger gossip message or request is rejected unread. */
export const MAX_MESSAGE_BYTES = 256 * KIB;
/** A larger answer fails its request. */
export const MAX_ANSWER_BYTES = 2 * MIB;
/** A message with a longer list is rejected: the pool takes each in one turn. Its own pages must fit in this. */
export const MAX_ENTRIES = 2048;
/** What we put in one batch, or ask for at once. The rest goes in the next message. */
export const ENTRIES_PER_MESSAGE = 1024;
/** A longer name is cut. */
export const MAX_NAME_LENGTH = 64;

/** Checking a message's signature costs about as much as reading this many bytes, so none counts for less. */
const MIN_GOSSIP_COST = 4 * KIB;
export const gossipCostOf = (message: Uint8Array): number => Math.max(message.length, MIN_GOSSIP_COST);
/** Every peer checks every batch. Charging for them all keeps what a node hears at 256 a second, however many send. */
export const batchCostOf = (message: Uint8Array, peers: number): number =>
  Math.max(gossipCostOf(message), peers * MIN_GOSSIP_COST);

/** Past this, our changes wait and are batched. */
export const GOSSIP_SENT: Rate = { perSecond: MIB, burst: 256 * KIB };
/** Past this, an author's messages are refused. */
export const GOSSIP_PER_AUTHOR: Rate = { perSecond: 2 * MIB, burst: 16 * MIB };
/** Past this, whatever a neighbour passes on is refused. It relays for everyone, so it gets more. */
export const GOSSIP_PER_NEIGHBOUR: Rate = { perSecond: 32 * MIB, burst: 64 * MIB };

/** What we ask of one peer, and what we pass on for all others together. Past this, a request waits. */
export const REQUESTS_SENT: Rate = { perSecond: 50, burst: 20 };
/** Past this, a neighbour's requests are refused. */
export const REQUESTS_PER_NEIGHBOUR: Rate = { perSecond: 200, burst: 400 };

/** Each peer costs memory and a catch-up. Further ones are not listened to until one leaves. */
export const MAX_PEERS = 128;

/** Past this, a neighbour's requests about filters are refused. Its clients set that pace, so it is no offence. */
export const FILTER_REQUESTS_PER_NEIGHBOUR: Rate = { perSecond: 1000, burst: 2000 };
