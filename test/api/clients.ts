import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';

export const MODERN = 'graphql-transport-ws';
export const LEGACY = 'graphql-ws';

/** The status, headers and JSON of a GraphQL request. A string is sent as the body itself. */
export async function post(url, body, { headers, signal } = {}) {
  const response = await fetch(`${url}/v1/graphql`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: typeof body === 'string' ? body : JSON.stringify(body),
    signal,
  });
  return { status: response.status, headers: response.headers, ...(await response.json()) };
}

/** The same for a GET. Parameters that are not strings are sent as JSON. */
export async function get(url, parameters, { headers, signal } = {}) {
  const search = Object.entries(parameters)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => [name, typeof value === 'string' ? value : JSON.stringify(value)]);
  const response = await fetch(`${url}/v1/graphql?${new URLSearchParams(search)}`, { headers, signal });
  return { status: response.status, headers: response.headers, ...(await response.json()) };
}

/** An error as `CODE: message`. */
export const spell = ({ extensions, message }) => `${extensions.code}: ${message}`;

export async function errorOf(url, query, variables) {
  const { errors } = await post(url, { query, variables });
  return errors && spell(errors[0]);
}

/** A client of either subprotocol, which keeps all that it hears until the test ends. */
export class Socket {
  messages = [];
  operations = new Map();

  constructor(url, protocol = MODERN, headers = {}) {
    this.isLegacy = protocol !== MODERN;
    this.ws = new WebSocket(`${url.replace('http', 'ws')}/v1/graphql`, protocol ?? [], { headers });
    this.opened = once(this.ws, 'open');
    this.closed = new Promise((resolve) => this.ws.on('close', (code, reason) => resolve(`${code} ${reason}`)));
    this.ws.on('error', () => {}).on('message', (data) => this.#receive(JSON.parse(String(data))));
    onTestFinished(() => this.ws.terminate());
  }

  static async open(url, protocol = MODERN, { headers, payload } = {}) {
    const socket = new Socket(url, protocol, headers);
    await socket.opened;
    socket.send({ type: 'connection_init', payload });
    return socket;
  }

  send(message) {
    this.ws.send(JSON.stringify(message));
  }

  /** Resolves to the pong's payload, once the node has dealt with everything sent before. */
  sync() {
    this.send({ type: 'ping' });
    return new Promise((resolve, reject) => {
      this.onPong = resolve;
      this.closed.then((how) => reject(new Error(`closed with ${how}`)));
    });
  }

  /** `events` fills with the one field of each result. */
  start(query, variables, id = String(this.operations.size)) {
    const operation = { id, payloads: [], events: [], error: null, isComplete: false };
    this.operations.set(id, operation);
    this.send({ type: this.isLegacy ? 'start' : 'subscribe', id, payload: { query, variables } });
    return operation;
  }

  async subscribe(query, variables) {
    const operation = this.start(query, variables);
    await this.sync();
    expect(operation.error).toBeNull();
    return operation;
  }

  async errorOf(query, variables) {
    const operation = this.start(query, variables);
    await expect.poll(() => operation.error).not.toBeNull();
    return operation.error;
  }

  async stop({ id }) {
    this.send({ type: this.isLegacy ? 'stop' : 'complete', id });
    await this.sync();
  }

  #receive(message) {
    const { type, id, payload } = message;
    const operation = this.operations.get(id);
    this.messages.push(message);
    if (type === 'pong') this.onPong?.(payload);
    if (type === 'error') operation.error = spell(payload[0]);
    if (type === 'complete') operation.isComplete = true;
    if (type === (this.isLegacy ? 'data' : 'next')) {
      operation.payloads.push(payload);
      operation.events.push(Object.values(payload.data ?? {})[0]);
    }
  }
}
