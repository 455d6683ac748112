import { Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';
import type { Limits } from './limits.js';

export interface LongResponse {
  readonly limits: Limits;
  /** Called once, however it ends. */
  readonly onEnd: () => void;
  readonly onError: (error: unknown) => void;
}

/** Sends an answer as fast as the client reads, and hangs up on one that stops. */
export function sendLong(
  reply: FastifyReply,
  slices: AsyncIterable<string>,
  { limits, onEnd, onError }: LongResponse,
): FastifyReply {
  const body = Readable.from(slices, { objectMode: false }).once('close', onEnd).once('error', onError);
  // With no listener for it, the time-out destroys the socket. The server sets its own again after the response.
  reply.raw.setTimeout(limits.stallTime);
  return reply.send(body);
}
