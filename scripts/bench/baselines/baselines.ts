import { constants } from 'node:buffer';
import { once } from 'node:events';
import { request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import Fastify from 'fastify';
import mercurius from 'mercurius';
import secp256k1 from 'secp256k1';
import { hasNativeRecovery } from '../../../src/tx/index.js';
import type { TxRow } from '../drive/answers.js';
import { Random } from '../workload/random.js';

const SCHEMA = `
  type Tx { hash: String!, from: String!, to: String!, nonce: String!, value: String!, gasPriceGwei: Float!, pool: String! }
  type Query { unused: Int }
  type Subscription { newPendingTx: Tx! }
`;
const TOPIC = 'pending';

/** The plain ways of doing each job, with which the product is compared. They run in a process of their own. */
export class Baselines {
  private readonly app = Fastify();

  /** The CPU milliseconds of each `JSON.parse` of one snapshot. Fetching it and decoding its UTF-8 are not counted. */
  async parseSnapshot(rpcUrl: string, times: number): Promise<number[]> {
    const call = request(rpcUrl, { method: 'POST' }).end(JSON.stringify({ id: 1, method: 'txpool_content' }));
    const [response] = await once(call, 'response');
    const bytes = await buffer(response);
    if (bytes.length > constants.MAX_STRING_LENGTH) throw new Error('the snapshot is too large for JSON.parse');
    const text = bytes.toString();
    return Array.from({ length: times }, () => {
      globalThis.gc?.();
      return cpuOf(() => JSON.parse(text));
    });
  }

  /** The CPU microseconds of one recovery of a public key, with no hashing or decoding. */
  recover(count: number): number {
    if (!hasNativeRecovery()) throw new Error('the secp256k1 package has no native binary for this machine');
    const random = new Random('signatures');
    const signed = Array.from({ length: count }, () => {
      const digest = random.bytes(32);
      return { digest, ...secp256k1.ecdsaSign(digest, random.bytes(32)) };
    });
    const cpu = cpuOf(() => {
      for (const { signature, recid, digest } of signed) secp256k1.ecdsaRecover(signature, recid, digest, false);
    });
    return (cpu * 1000) / count;
  }

  /** A Fastify route that reads each request's JSON, finds its answer in a map, and serialises that. */
  servePlainRoute(answers: { body: string; answer: string }[]): Promise<string> {
    type Body = { variables: Record<string, string> };
    const keyOf = ({ variables }: Body) => variables.hash ?? variables.addr;
    const known = new Map(answers.map(({ body, answer }) => [keyOf(JSON.parse(body)), JSON.parse(answer)]));
    this.app.post<{ Body: Body }>('/v1/graphql', async ({ body }) => known.get(keyOf(body)));
    return this.listen();
  }

  /** Mercurius with its default options and its own pub/sub. */
  async serveMercurius(): Promise<string> {
    const newPendingTx = {
      subscribe: (_: unknown, __: unknown, { pubsub }: mercurius.MercuriusContext) => pubsub.subscribe(TOPIC),
    };
    const resolvers = { Subscription: { newPendingTx } };
    await this.app.register(mercurius, { schema: SCHEMA, resolvers, subscription: true, path: '/v1/graphql' });
    return this.listen();
  }

  publish(rows: TxRow[]): void {
    for (const newPendingTx of rows) this.app.graphql.pubsub.publish({ topic: TOPIC, payload: { newPendingTx } });
  }

  private listen(): Promise<string> {
    return this.app.listen({ host: '127.0.0.1', port: 0 });
  }
}

/** In milliseconds, over all threads. */
function cpuOf(work: () => void): number {
  const start = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000;
}
