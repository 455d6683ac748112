import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';

/** The data of a query to the node at `url`. Any error throws. */
export async function query(url, document, variables = {}) {
  const response = await fetch(`${url}/v1/graphql`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ query: document, variables }),
  });
  const body = await response.text();
  if (!response.ok) throw new Error(`status ${response.status}: ${body}`);
  const { data, errors } = JSON.parse(body);
  if (errors) throw new Error(errors[0].message);
  return data;
}

/** Resolves once the subscription is live. `events` then fills with its one field, until the test ends. */
export async function subscribe(url, document) {
  const socket = new WebSocket(`${url.replace('http', 'ws')}/v1/graphql`, 'graphql-transport-ws');
  onTestFinished(() => socket.terminate());
  const send = (message) => socket.send(JSON.stringify(message));
  const subscription = { events: [], closeCode: null };

  await new Promise((resolve, reject) => {
    once(socket, 'open').then(() => send({ type: 'connection_init' }), reject);
    socket.on('error', reject).on('close', (code) => {
      subscription.closeCode = code;
      reject(new Error(`closed with ${code}`));
    });
    socket.on('message', (data) => {
      const { type, payload } = JSON.parse(String(data));
      if (type === 'connection_ack') {
        send({ type: 'subscribe', id: '1', payload: { query: document } });
        // The protocol does not acknowledge a subscription, but messages are answered in order.
        send({ type: 'ping' });
      }
      if (type === 'ping') send({ type: 'pong' });
      if (type === 'pong') resolve(undefined);
      if (type === 'error') {
        subscription.error = payload[0];
        reject(new Error(payload[0].message));
      }
      if (type === 'next') subscription.events.push(payload.errors ?? Object.values(payload.data)[0]);
    });
  });
  return subscription;
}
