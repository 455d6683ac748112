import { maxHeaderSize, STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import type { ConnectionError } from 'fastify';
import { limitExceeded } from './errors.js';
import { errorBody, rawResponse } from './raw-response.js';

/** How long a client gets to finish sending a URL that is too long, so that it can read why. */
const LINGER_TIME = 2000;

/** Answers a request that Node.js gave up on. Fastify's own handler would reset a client that sends a long query by GET. */
export function answerClientError({ code }: ConnectionError, socket: Socket): void {
  if (code === 'HPE_HEADER_OVERFLOW') {
    // Each further chunk of the request raises the error again.
    if (!socket.writable) return;
    const what = 'the URL and headers are too long, so send the query by POST';
    socket.end(rawResponse(431, errorBody(limitExceeded(what, `${maxHeaderSize} bytes`))));
    setTimeout(() => socket.destroy(), LINGER_TIME).unref();
    return;
  }
  const [statusCode, message] = code === 'ERR_HTTP_REQUEST_TIMEOUT' ? [408, 'Client Timeout'] : [400, 'Client Error'];
  if (socket.writable) socket.write(rawResponse(statusCode, { error: STATUS_CODES[statusCode], message, statusCode }));
  socket.destroy();
}
