import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';

export const request = (id, method, ...params) => ({ jsonrpc: '2.0', id, method, params });

/** The status, text and JSON of a reply. A string is sent as the body itself. */
export async function postRpc(url, body, { headers, signal } = {}) {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: typeof body === 'string' ? body : JSON.stringify(body),
    signal,
  });
  const text = await response.text();
  return { status: response.status, headers: response.headers, text, json: text === '' ? undefined : JSON.parse(text) };
}

/** A reply's result, or its error as `code: message`. */
export const gistOf = ({ result, error }) => (error ? `${error.code}: ${error.message}` : result);

/** Makes calls over HTTP, each of which resolves to its gist. */
export const callerAt =
  (url) =>
  async (method, ...params) =>
    gistOf((await postRpc(url, request(1, method, ...params))).json);

/** A JSON-RPC client that keeps all that it hears until the test ends. */
export class RpcSocket {
  messages = [];
  #waiting = new Map();
  #notified = new Map();

  constructor(url, headers) {
    this.ws = new WebSocket(url.replace('http', 'ws'), { headers });
    this.closed = new Promise((resolve) => this.ws.on('close', (code, reason) => resolve(`${code} ${reason}`)));
    this.ws.on('error', () => {}).on('message', (data) => this.#receive(JSON.parse(String(data))));
    onTestFinished(() => this.ws.terminate());
  }

  static async open(url, headers?) {
    const socket = new RpcSocket(url, headers);
    await once(socket.ws, 'open');
    return socket;
  }

  call(method, ...params) {
    const id = `call ${this.#waiting.size}`;
    this.ws.send(JSON.stringify(request(id, method, ...params)));
    return new Promise((resolve) => this.#waiting.set(id, resolve));
  }

  /** Resolves to a list that fills with the results, and has the subscription's `id`. */
  async subscribe(...params) {
    const id = await this.call('eth_subscribe', ...params);
    if (!id.startsWith('0x')) throw new Error(id);
    return Object.defineProperty(this.resultsOf(id), 'id', { value: id });
  }

  resultsOf(id) {
    if (!this.#notified.has(id)) this.#notified.set(id, []);
    return this.#notified.get(id);
  }

  #receive(message) {
    this.messages.push(message);
    if (message.method === 'eth_subscription') this.resultsOf(message.params.subscription).push(message.params.result);
    else this.#waiting.get(message.id)?.(gistOf(message));
  }
}
