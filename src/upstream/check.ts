import { FALLBACK_CONFIRMATIONS } from './chain/finality.js';
import { type Header, readBlockObject, readHeader, syncProgress } from './chain/headers.js';
import { chainMismatch, type Endpoints, feedEndpointOf, redactAll, rpcEndpointOf } from './endpoints.js';
import { installPendingFilter, subscribeToPending } from './feed/subscribe.js';
import { labelOf, messageOf, Rpc, readBigInt, Socket, toQuantity } from './rpc/index.js';
import { download } from './snapshot/download.js';
import { TXPOOL_ADVICE } from './snapshot/poller.js';
import { Scanner } from './snapshot/scanner.js';
import { DEFAULT_TIMEOUT } from './upstream.js';

export interface Finding {
  readonly level: 'ok' | 'warning' | 'error';
  readonly text: string;
}

const NO_ADDRESS = `0x${'0'.repeat(40)}`;
const NO_HASH = `0x${'0'.repeat(63)}1`;

/** Tries all that a node would ask of the endpoints. It is `ok` if a node could run on them. */
export async function checkEndpoints(
  endpoints: Endpoints,
  onFinding?: (finding: Finding) => void,
): Promise<{ ok: boolean; findings: Finding[] }> {
  const check = new Check(endpoints, onFinding);
  await check.run();
  return { ok: check.findings.every(({ level }) => level !== 'error'), findings: check.findings };
}

class Check {
  readonly findings: Finding[] = [];
  private readonly rpc: Rpc;

  constructor(
    private readonly endpoints: Endpoints,
    private readonly onFinding?: (finding: Finding) => void,
  ) {
    this.rpc = new Rpc({ ...rpcEndpointOf(endpoints), concurrency: 1, timeout: DEFAULT_TIMEOUT });
  }

  async run(): Promise<void> {
    const label = `RPCUrl (${labelOf(this.endpoints.rpcUrl)})`;
    try {
      const chainId = readBigInt('the chain id', await this.rpc.call('eth_chainId'));
      const head = readHeader(readBlockObject('latest', await this.rpc.call('eth_getBlockByNumber', 'latest', true)));
      this.add('ok', `${label} is on chain ${chainId}, at block ${head.number}.`);
      await this.checkChain(head);
      const sources = [await this.checkSnapshots(), (await this.checkSocket(chainId)) || (await this.checkFilter())];
      if (!sources.includes(true)) this.add('error', 'With no snapshots and no feed, no pending transaction is seen.');
    } catch (error) {
      this.add('error', `${label} does not answer: ${messageOf(error)}`);
    } finally {
      this.rpc.close();
    }
  }

  private async checkChain(head: Header): Promise<void> {
    const { rpc } = this;
    const progress = syncProgress((await rpc.batch([['eth_syncing']]))[0]);
    if (progress !== null) this.add('warning', `The node is syncing: ${progress}. It is not used until it is done.`);
    await this.attempt('warning', 'Look-ups by hash fail, so no transaction can be called dropped', async () => {
      await rpc.call('eth_getTransactionByHash', NO_HASH);
      return 'Transactions can be looked up by hash.';
    });
    await this.attempt('error', "Accounts cannot be read, so peers' transactions cannot be checked", async () => {
      await rpc.call('eth_getTransactionCount', NO_ADDRESS, toQuantity(head.number));
      await rpc.call('eth_getBalance', NO_ADDRESS, toQuantity(head.number));
      return 'Nonces and balances can be read.';
    });
    await this.attempt('warning', 'Receipts will be fetched one by one', async () => {
      await rpc.call('eth_getBlockReceipts', head.hash);
      return "A block's receipts come in one call.";
    });
    await this.attempt('warning', "The next base fee will be worked out by mainnet's rule", async () => {
      await rpc.call('eth_feeHistory', '0x1', toQuantity(head.number), []);
      return 'The node tells the next base fee.';
    });
    const fallback = `Unless Confirmations is set, ${FALLBACK_CONFIRMATIONS} confirmations will count as final`;
    await this.attempt('warning', fallback, async () => {
      const block = readBlockObject('finalized', await rpc.call('eth_getBlockByNumber', 'finalized', false));
      return `Block ${readHeader(block).number} is finalized.`;
    });
  }

  private async checkSnapshots(): Promise<boolean> {
    const works = await this.attempt('warning', 'txpool_content gives no snapshot of the pool', async () => {
      const startedAt = performance.now();
      let count = 0;
      const scanner = new Scanner({ knows: () => false, read: () => count++ });
      for await (const chunk of download(rpcEndpointOf(this.endpoints), DEFAULT_TIMEOUT)) scanner.push(chunk);
      scanner.end();
      return `txpool_content lists ${count} transactions, in ${Math.round(performance.now() - startedAt)} ms.`;
    });
    if (!works) this.add('warning', `Only transactions announced after start-up will be seen. ${TXPOOL_ADVICE}`);
    return works;
  }

  /** True if it announces transactions. */
  private async checkSocket(chainId: bigint): Promise<boolean> {
    const endpoint = feedEndpointOf(this.endpoints);
    if (endpoint === null) {
      this.add('warning', 'WSUrl is not set. With it, transactions and blocks are seen at once, not at the next poll.');
      return false;
    }
    const { url } = endpoint;
    const socket = new Socket(endpoint, DEFAULT_TIMEOUT);
    try {
      const found = readBigInt('the chain id', await socket.call('eth_chainId'));
      if (found !== chainId) {
        this.add('error', chainMismatch(chainId, found));
        return false;
      }
      await this.attempt('warning', 'Blocks will be seen at the next poll, as newHeads is refused', async () => {
        await socket.subscribe(['newHeads'], () => undefined);
        return `The WebSocket (${labelOf(url)}) offers newHeads.`;
      });
      return await this.attempt('warning', 'newPendingTransactions is refused', async () => {
        await subscribeToPending(socket, () => undefined);
        return `The WebSocket (${labelOf(url)}) offers newPendingTransactions.`;
      });
    } catch (error) {
      this.add('error', `WSUrl (${labelOf(url)}) does not answer: ${this.causeOf(error)}. Switch it on (geth: --ws).`);
      return false;
    } finally {
      socket.close();
    }
  }

  private checkFilter(): Promise<boolean> {
    return this.attempt('warning', 'There is no pending filter, so blob transactions may be missed', async () => {
      const id = await installPendingFilter(this.rpc);
      await this.rpc.call('eth_getFilterChanges', id);
      await this.rpc.batch([['eth_uninstallFilter', id]]);
      return 'A pending filter can be polled.';
    });
  }

  /** Adds the sentence that `probe` returns, or else `consequence` with the cause. */
  private async attempt(level: Finding['level'], consequence: string, probe: () => Promise<string>): Promise<boolean> {
    try {
      this.add('ok', await probe());
      return true;
    } catch (error) {
      this.add(level, `${consequence}: ${this.causeOf(error)}`);
      return false;
    }
  }

  private causeOf(error: unknown): string {
    return redactAll(messageOf(error), this.endpoints);
  }

  private add(level: Finding['level'], text: string): void {
    this.findings.push({ level, text });
    this.onFinding?.({ level, text });
  }
}
