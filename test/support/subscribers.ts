import { expect, onTestFailed, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { MempoolClient } from '../../src/client/index.js';

const DOCUMENT = `subscription ($filter: TxFilter, $after: String) {
  txEvents(filter: $filter, after: $after) {
    id cursor kind at tx { hash pool dropReason replacedBy inclusion { blockNumber blockHash success } }
  }
}`;
const PING_MS = 200;
const RETRY_MS = 100;

/** Such as `PENDING` or `DROPPED:REPLACED`. */
export const labelOf = ({ kind, tx }) => (kind === 'DROPPED' ? `${kind}:${tx.dropReason}` : kind);

/** What one reader of `txEvents` has been told, until the test ends. */
class Subscriber {
  events = [];
  byHash = new Map();
  /** The node that serves it now, or null. */
  url = null;
  /** What ended the stream, with a `code` and a `message`. */
  error = null;

  constructor(name) {
    this.name = name;
    onTestFinished(() => this.close());
  }

  storyOf({ hash }) {
    return (this.byHash.get(hash) ?? []).map(labelOf);
  }

  /** Waits until `read` gives `expected`, and fails at once if the stream does. */
  async until(read, expected) {
    const outcome = () => (this.error === null ? read() : expected);
    await expect.poll(outcome, { message: this.name }).toEqual(expected);
    expect(this.error, this.name).toBeNull();
  }

  record(event) {
    this.events.push(event);
    this.byHash.set(event.tx.hash, [...(this.byHash.get(event.tx.hash) ?? []), event]);
  }
}

/** The least that the docs ask of a consumer: it resumes from its latest cursor, and discards repeats by `id` alone. */
export class PlainSubscriber extends Subscriber {
  /** The events that it discarded. */
  repeats = [];
  closeCodes = [];
  #ids = new Set();
  #socket;
  #retry;
  #isClosed = false;

  constructor(urls, { filter, after } = {}) {
    super('the plain subscriber');
    this.cursor = after;
    this.#visit(urls, filter);
  }

  close() {
    this.#isClosed = true;
    clearTimeout(this.#retry);
    this.#socket.terminate();
  }

  #visit([url, ...others], filter) {
    const socket = new WebSocket(`${url.replace('http', 'ws')}/v1/graphql`, 'graphql-transport-ws');
    this.#socket = socket;
    const send = (message) => socket.send(JSON.stringify(message));
    let pinging;
    socket.on('open', () => send({ type: 'connection_init' }));
    // A close follows every error.
    socket.on('error', () => {});
    socket.on('close', (code) => {
      clearInterval(pinging);
      this.url = null;
      this.closeCodes.push(code);
      if (!this.#isClosed) this.#retry = setTimeout(() => this.#visit([...others, url], filter), RETRY_MS);
    });
    socket.on('message', (data) => {
      const message = JSON.parse(String(data));
      if (message.type === 'ping') return send({ type: 'pong' });
      if (message.type !== 'connection_ack') return this.#receive(message, url);
      send({ type: 'subscribe', id: '1', payload: { query: DOCUMENT, variables: { filter, after: this.cursor } } });
      send({ type: 'ping' });
      pinging = setInterval(() => send({ type: 'ping' }), PING_MS);
    });
  }

  #receive({ type, payload }, url) {
    const errors = type === 'error' ? payload : payload?.errors;
    if (errors) {
      this.error = { code: errors[0].extensions?.code, message: `${url}: ${errors[0].message}`, after: this.cursor };
      return this.close();
    }
    const event = payload?.data?.txEvents;
    const cursor = event?.cursor ?? payload?.cursors?.[1];
    if (cursor === undefined) return;
    this.cursor = cursor;
    this.url = url;
    if (event === undefined) return;
    if (this.#ids.has(event.id)) this.repeats.push(event);
    else {
      this.#ids.add(event.id);
      this.record(event);
    }
  }
}

export class ClientSubscriber extends Subscriber {
  /** The error code of each connection that was lost or refused. */
  failures = [];
  #stream;

  constructor(urls, options = {}) {
    super('the client');
    const reasons = [];
    onTestFailed(() => console.log(`the client's lost connections:\n${reasons.slice(-30).join('\n')}`));
    const onStatus = ({ connected, url, error }) => {
      this.url = connected ? url : null;
      if (connected) return;
      this.failures.push(error.code);
      reasons.push(`${new Date().toISOString()} ${error.code} ${error.message}`);
    };
    this.#stream = new MempoolClient(urls).events({ ...options, onStatus });
    this.#read().catch(({ code, message }) => {
      this.error = { code, message };
    });
  }

  get cursor() {
    return this.#stream.cursor;
  }

  close() {
    this.#stream.close();
  }

  async #read() {
    for await (const event of this.#stream) this.record(event);
  }
}

/** A plain subscriber and the client side by side. Each expectation is of both. */
export class Audience {
  #urls;
  #options;

  constructor(nodes, options?) {
    this.#urls = nodes.map(({ url }) => url);
    this.#options = options;
    this.plain = new PlainSubscriber(this.#urls, options);
    this.client = new ClientSubscriber(this.#urls, options);
    this.all = [this.plain, this.client];
  }

  /** Resolves once the first of `nodes` serves both. The others are where they go when it fails. */
  static async follow(nodes, options?) {
    const audience = new Audience(nodes, options);
    await audience.servedBy(nodes[0]);
    return audience;
  }

  async servedBy({ url }) {
    for (const subscriber of this.all) await subscriber.until(() => subscriber.url, url);
  }

  /** Waits until these are all the events of `tx`. */
  async told(tx, ...story) {
    for (const subscriber of this.all) await subscriber.until(() => subscriber.storyOf(tx), story);
  }

  /** Waits until this is the latest event of `tx`. */
  async lastTold(tx, label) {
    for (const subscriber of this.all) await subscriber.until(() => subscriber.storyOf(tx).at(-1), label);
  }

  async expired() {
    const { plain, client } = this;
    await expect.poll(() => plain.error?.code, { message: plain.name }).toBe('CURSOR_EXPIRED');
    // After an outage the client waits seconds between tries. A new one with its cursor gives up sooner.
    client.close();
    const successor = new ClientSubscriber(this.#urls, { ...this.#options, after: client.cursor });
    await expect.poll(() => successor.error?.code, { message: client.name }).toBe('CURSOR_EXPIRED');
  }
}
