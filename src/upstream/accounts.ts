import type { AccountAnswer, AccountQuery, Head } from '../pool/index.js';
import type { Context } from './context.js';
import { lookupLoop, type Progress } from './lookup-loop.js';
import type { Loop } from './loop.js';
import { type Call, codeOf, isRefusal, readBigInt, readNumber, toQuantity, unwrap } from './rpc/index.js';
import { secondOpinions } from './second-opinions.js';

/** Few enough that an urgent query never waits long behind a round of routine ones. */
const QUERIES_PER_ROUND = 400;
const INVALID_PARAMS = -32602;
/** Behind a load balancer, the next request may reach a server that has our head. */
const TRIES = 5;
const CODE = /^0x[0-9a-f]*$/i;

type Block = Pick<Head, 'number' | 'hash'>;

/** Answers the pool's questions about nonces, balances and code. */
export class AccountReader {
  readonly loop: Loop;
  /** By number, a reorg that we have not yet seen would give another branch's state. So that is only the fallback. */
  private asksByHash = true;

  constructor(
    private readonly context: Context,
    private readonly isOnline: () => boolean,
  ) {
    this.loop = lookupLoop(context, 'accounts', 'Accounts cannot be looked up', () => this.round());
  }

  /** A server that lags would give a spent nonce as its latest, so it must also know the nonce at the best known head. */
  async nextNonceOf(address: string, bestHead: () => Block | null, rpc = this.context.rpc): Promise<number> {
    const others = await secondOpinions({ ...this.context, rpc }, ['eth_getTransactionCount', address, 'latest']);
    for (let tries = 1; ; tries++) {
      const head = bestHead();
      const query = { address, needsBalance: false, needsCode: false };
      const asked = [rpc.batch(callsFor([query], 'latest')), head === null ? [] : this.ask([query], head, rpc)];
      const outcomes = (await Promise.all(asked)).flat();
      if (tries < TRIES && outcomes.some(isRefusal)) continue;
      return Math.max(...[...outcomes, ...others].map((outcome) => readNumber('the nonce', unwrap(outcome))));
    }
  }

  private async round(): Promise<Progress> {
    const { pool } = this.context;
    const { head } = pool.view;
    if (head === null || !this.isOnline()) return 'idle';
    const queries = pool.takeAccountQueries(QUERIES_PER_ROUND);
    if (queries.length === 0) return 'idle';

    const outcomes = await this.ask(queries, head);
    const answers: AccountAnswer[] = [];
    const unanswered: string[] = [];
    let failure: unknown;
    for (const { address, needsBalance, needsCode } of queries) {
      const nonce = outcomes.shift();
      const balance = needsBalance ? outcomes.shift() : undefined;
      const code = needsCode ? outcomes.shift() : undefined;
      try {
        answers.push({
          address,
          nextNonce: readNumber('a nonce', unwrap(nonce)),
          balance: needsBalance ? readBigInt('a balance', unwrap(balance)) : null,
          // Without it the pool only has to ask more often.
          ...(typeof code === 'string' && CODE.test(code) && { hasCode: code.length > '0x0'.length }),
        });
      } catch (error) {
        unanswered.push(address);
        failure = error;
      }
    }
    pool.returnAccountQueries(unanswered);
    if (answers.length === 0) throw failure;
    pool.answerAccounts(head, answers, Date.now());
    return 'more';
  }

  private async ask(queries: readonly AccountQuery[], head: Block, rpc = this.context.rpc): Promise<unknown[]> {
    if (!this.asksByHash) return rpc.batch(callsFor(queries, toQuantity(head.number)));
    const outcomes = await rpc.batch(callsFor(queries, { blockHash: head.hash }));
    if (!outcomes.every((outcome) => codeOf(outcome) === INVALID_PARAMS)) return outcomes;
    this.asksByHash = false;
    return this.ask(queries, head, rpc);
  }
}

function callsFor(queries: readonly AccountQuery[], block: unknown): Call[] {
  return queries.flatMap(({ address, needsBalance, needsCode }) => {
    const calls: Call[] = [['eth_getTransactionCount', address, block]];
    if (needsBalance) calls.push(['eth_getBalance', address, block]);
    if (needsCode) calls.push(['eth_getCode', address, block]);
    return calls;
  });
}
