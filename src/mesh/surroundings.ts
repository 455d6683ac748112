import type { Tx } from '../tx/index.js';
import type { SignedBytes } from './wire.js';

/** A transaction, or the reason why its bytes are not one. */
export type Recovered = Tx | string;

/** All that replication needs of the world. The mesh gives it real ones, and the simulation its own. */
export interface Surroundings {
  /** Milliseconds since the epoch. */
  now(): number;
  /** A whole number that nobody can guess. */
  random(): number;
  /** Without a time, it only lets other work run, between the slices of a long job. */
  pause(milliseconds?: number): Promise<void>;
  publish(message: Uint8Array): void;
  /** The answer is known to be this peer's, and to this very request. Rejects if none comes in time. */
  request(peer: string, message: Uint8Array): Promise<Uint8Array>;
  disconnect(peer: string): void;
  /** One result for each, in order. */
  recover(signed: readonly SignedBytes[]): Promise<Recovered[]>;
}

/** Only `rejected` costs the peer anything, and only `accepted` is passed on. */
export type Verdict = 'accepted' | 'ignored' | 'rejected';
