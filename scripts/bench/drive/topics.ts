import type { Summary } from '../workload/stream.js';
import { checkRows, FIELDS, type TxRow } from './answers.js';
import { BODY_FIELDS, type Body, checkBody } from './bodies.js';
import { callOf, resultOf } from './json-rpc.js';

// What a socket can subscribe to, and how each protocol says it.

/** A transaction as a subscriber was told of it. */
export interface Told {
  hash: string;
  /** Throws unless it is this one. */
  check(tx: Summary): void;
}

export interface Talk {
  send(text: string): void;
  /** Sends, and gives the next message. */
  ask(text: string): Promise<string>;
}

export interface Topic {
  path: string;
  protocols: string[];
  /** Gives the id that sets this socket's messages apart from other sockets', if there is one. */
  subscribe(talk: Talk): Promise<string>;
  /** Reads a message from which that id has been cut. Null if it is only the protocol's own, and throws if it is wrong. */
  read(text: string): Told | null;
}

interface GraphqlMessage<Tx> {
  type: string;
  payload?: { data?: { tx?: Tx } | null; errors?: unknown };
}

/** Over the older subprotocol, which harmony speaks. */
function graphql<Tx extends { hash: string }>(documents: string[], check: (found: Tx, tx: Summary) => void): Topic {
  return {
    path: '/v1/graphql',
    protocols: ['graphql-ws'],
    async subscribe({ send, ask }) {
      await ask(JSON.stringify({ type: 'connection_init', payload: {} }));
      for (const [id, query] of documents.entries()) {
        send(JSON.stringify({ type: 'start', id: String(id), payload: { query } }));
      }
      return '';
    },
    read(text) {
      const { type, payload }: GraphqlMessage<Tx> = JSON.parse(text);
      if (type === 'ka') return null;
      const found = payload?.data?.tx;
      if (!found || payload.errors) throw new Error('it has no transaction');
      return { hash: found.hash, check: (tx) => check(found, tx) };
    },
  };
}

/** Each document selects `FIELDS` as `tx`. */
export const graphqlRows = (documents: string[]): Topic =>
  graphql<TxRow>(documents, (row, tx) => checkRows([row], [tx]));

export const EVERY_PENDING_TX = graphqlRows([`subscription { tx: newPendingTx ${FIELDS} }`]);

export const GRAPHQL_BODIES = graphql([`subscription { tx: newPendingTx ${BODY_FIELDS} }`], checkBody);

export const RPC_BODIES: Topic = {
  path: '/',
  protocols: [],
  subscribe: async ({ ask }) => resultOf<string>(await ask(callOf('eth_subscribe', 'newPendingTransactions', true))),
  read(text) {
    const { params }: { params?: { subscription: string; result?: Body } } = JSON.parse(text);
    const body = params?.result;
    if (!body || params.subscription !== '') throw new Error('it has no transaction for this subscription');
    return { hash: body.hash, check: (tx) => checkBody(body, tx) };
  },
};
