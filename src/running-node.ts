// Apart from node.ts, whose declarations would have a user's compiler check those of Fastify, pino and libp2p.

export interface RunningNode {
  /** Where it serves HTTP, such as `http://127.0.0.1:7000`. */
  readonly url: string;
  /** Says goodbye to peers and closes everything. It may be called more than once. */
  stop(): Promise<void>;
}
