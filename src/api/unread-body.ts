import type { IncomingMessage } from 'node:http';
import { PassThrough } from 'node:stream';
import type { FastifyInstance } from 'fastify';

/**
 * Lets a client finish sending a body that has been refused. Many write all of it before they read, and closing on them
 * would give a broken pipe in place of the answer. So the answer is sent whole at once, but ends only with the body.
 * The server's time-out for a request bounds the wait.
 */
export function drainUnreadBodies(app: FastifyInstance, maxBytes: number): void {
  app.addHook('onSend', ({ raw }, reply, payload, done) => {
    if (typeof payload !== 'string' || !isStillSending(raw)) return done();
    const answer = new PassThrough();
    answer.write(payload);
    reply.header('content-length', Buffer.byteLength(payload));

    let drained = 0;
    raw.once('close', () => answer.end());
    raw.on('data', (chunk: Buffer) => {
      drained += chunk.length;
      if (drained > maxBytes) raw.destroy();
    });
    done(null, answer);
  });
}

function isStillSending({ complete, destroyed, headers }: IncomingMessage): boolean {
  return !complete && !destroyed && (Number(headers['content-length']) > 0 || 'transfer-encoding' in headers);
}
