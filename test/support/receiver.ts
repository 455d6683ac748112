import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import { expect, onTestFinished } from 'vitest';
import { listen } from '../../scripts/devnet/index.js';

export const SECRET = `whsec_${Buffer.alloc(32, 7).toString('base64')}`;
export const PATH = '/hooks/a-path-that-is-a-secret';

/**
 * A webhook's receiver, until the test ends. It verifies each message as users would, and fails the test if one does
 * not verify. `answer` gives the status, or answers by itself and gives nothing.
 */
export async function startReceiver({ secret = SECRET } = {}) {
  const receiver = {
    url: '',
    secret,
    answer: (_message, _response): unknown => 200,
    attempts: [],
    accepted: [],
    /** What was accepted of one transaction, less the repeats. */
    eventsOf: ({ hash }) => receiver.events().filter(({ tx }) => tx.hash === hash),
    events: () => {
      const byId = new Map(receiver.accepted.filter(({ type }) => type !== 'gap').map(({ id, data }) => [id, data]));
      return [...byId.values()];
    },
    gaps: () => receiver.accepted.filter(({ type }) => type === 'gap').map(({ data }) => data),
    told: (tx, ...kinds) => expect.poll(() => receiver.eventsOf(tx).map(({ kind }) => kind)).toEqual(kinds),
  };
  const unverified = [];
  const server = createServer(async (request, response) => {
    const body = await text(request).catch(() => null);
    if (body === null) return;
    const { headers, url: path } = request;
    try {
      new Webhook(receiver.secret).verify(body, headers);
    } catch (error) {
      unverified.push(error.message);
    }
    const message = { ...JSON.parse(body), id: headers['webhook-id'], headers, path };
    receiver.attempts.push(message);
    const status = await receiver.answer(message, response);
    if (typeof status !== 'number') return;
    if (status < 300) receiver.accepted.push(message);
    response.writeHead(status).end();
  });
  receiver.url = `http://127.0.0.1:${await listen(server)}${PATH}`;
  onTestFinished(() => {
    server.close().closeAllConnections();
    expect(unverified).toEqual([]);
  });
  return receiver;
}
