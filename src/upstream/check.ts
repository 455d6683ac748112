import { isMeshNode, meshAsSource } from '../common/mesh-source.js';
import { FALLBACK_CONFIRMATIONS } from './chain/finality.js';
import { type Header, readBlockObject, readHeader } from './chain/headers.js';
import { syncProgress } from './chain/sync-status.js';
import { SAMPLE_SIZE, SightCheck, type Sources } from './check-sight.js';
import { chainMismatch, type Endpoints, feedEndpointOf, redactAll, rpcEndpointOf } from './endpoints.js';
import { installPendingFilter, subscribeToPending } from './feed/subscribe.js';
import { isRefusal, labelOf, messageOf, Rpc, readBigInt, readList, Socket, toQuantity } from './rpc/index.js';
import { parseJson } from './rpc/json.js';
import { download } from './snapshot/download.js';
import { txpoolAdvice } from './snapshot/poller.js';
import { Scanner } from './snapshot/scanner.js';
import { DEFAULT_TIMEOUT } from './upstream.js';

export interface Finding {
  readonly level: 'ok' | 'warning' | 'error';
  readonly text: string;
}

type Checked = Endpoints & { readonly networkingEnabled?: boolean; readonly memPoolPollingPeriod?: number | undefined };

const WS_API_ADVICE =
  'Switch on the eth API for WebSockets (geth and reth: add eth to --ws.api; Besu: ETH to --rpc-ws-api).';
const FORBIDDEN_ADVICE =
  'An Ethereum node answers 403 to a host name that it does not know (geth: --http.vhosts; Besu: --host-allowlist), ' +
  'and a provider to a wrong key in the URL or in RPCHeaders.';
const NO_ADDRESS = `0x${'0'.repeat(40)}`;
const NO_HASH = `0x${'0'.repeat(63)}1`;

function callsAdvice(endpoints: Checked): string {
  const remedies = [
    ...(feedEndpointOf(endpoints) === null ? ['Set WSUrl to make fewer.'] : []),
    ...(endpoints.memPoolPollingPeriod === undefined
      ? []
      : ['Leave MemPoolPollingPeriod unset, so that polls are paced.']),
  ];
  return [
    "Without txpool, transactions are followed by look-ups. At mainnet's pace that takes a million calls a day or more,",
    'which a metered plan may not cover. "Calls a day" in docs/operations.md has the figures.',
    ...remedies,
  ].join(' ');
}

/** Tries all that a node would ask of the endpoints. It is `ok` if a node could run on them. */
export async function checkEndpoints(
  endpoints: Checked,
  onFinding?: (finding: Finding) => void,
): Promise<{ ok: boolean; findings: Finding[] }> {
  const check = new Check(endpoints, onFinding);
  await check.run();
  return { ok: check.findings.every(({ level }) => level !== 'error'), findings: check.findings };
}

class Check {
  readonly findings: Finding[] = [];
  private readonly rpc: Rpc;
  private readonly sight: SightCheck;
  /** These stay until the end, to hear what is announced. */
  private socket: Socket | null = null;
  private filter: unknown = null;

  constructor(
    private readonly endpoints: Checked,
    private readonly onFinding?: (finding: Finding) => void,
  ) {
    this.rpc = new Rpc({ ...rpcEndpointOf(endpoints), concurrency: 1, timeout: DEFAULT_TIMEOUT });
    this.sight = new SightCheck(this.rpc);
  }

  async run(): Promise<void> {
    const label = `RPCUrl (${labelOf(this.endpoints.rpcUrl)})`;
    try {
      const chainId = readBigInt('the chain id', await this.rpc.call('eth_chainId'));
      const head = readHeader(readBlockObject('latest', await this.rpc.call('eth_getBlockByNumber', 'latest', true)));
      this.add('ok', `${label} is on chain ${chainId}, at block ${head.number}.`);
      this.checkName('RPCUrl', (await this.rpc.batch([['web3_clientVersion']]))[0]);
      await this.checkChain(head);
      const hasSnapshots = await this.checkSnapshots();
      const hasFeed = (await this.checkSocket(chainId)) || (await this.checkFilter());
      if (hasSnapshots || hasFeed) await this.checkSight(chainId, { hasSnapshots, hasFeed });
      else this.add('error', 'With no snapshots and no feed, no pending transaction is seen.');
    } catch (error) {
      this.add('error', `${label} does not answer: ${this.causeOf(error)}`);
      this.adviseOn(error);
    } finally {
      this.socket?.close();
      if (this.filter !== null) await this.rpc.batch([['eth_uninstallFilter', this.filter]]);
      this.rpc.close();
    }
  }

  private checkName(setting: string, clientVersion: unknown): void {
    if (!isMeshNode(clientVersion)) return;
    if (this.endpoints.networkingEnabled) this.add('error', meshAsSource(setting));
    else this.add('warning', `${setting} is another mempool-mesh node, so this one can run only with the mesh off.`);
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
    await this.attempt('warning', 'The `simulate` query will give an error', async () => {
      await rpc.call('eth_simulateV1', { blockStateCalls: [{ calls: [] }] }, head.hash);
      return 'Transactions can be simulated.';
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
      const count = await this.readSnapshot();
      return `txpool_content lists ${count} transactions, in ${Math.round(performance.now() - startedAt)} ms.`;
    });
    const advice = txpoolAdvice(rpcEndpointOf(this.endpoints));
    if (works) return true;
    this.add('warning', `Only transactions announced after start-up will be seen. ${advice}`);
    this.add('warning', callsAdvice(this.endpoints));
    return false;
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
    this.socket = socket;
    try {
      const found = readBigInt('the chain id', await socket.call('eth_chainId'));
      if (found !== chainId) {
        this.add('error', chainMismatch(chainId, found));
        return false;
      }
      if (this.endpoints.wsUrl !== null)
        this.checkName('WSUrl', await socket.call('web3_clientVersion').catch(() => null));
      await this.attempt('warning', 'Blocks will be seen at the next poll, as newHeads is refused', async () => {
        await socket.subscribe(['newHeads'], () => undefined);
        return `The WebSocket (${labelOf(url)}) offers newHeads.`;
      });
      const announces = await this.attempt('warning', 'newPendingTransactions is refused', async () => {
        await subscribeToPending(socket, (announced) => this.sight.see(announced));
        return `The WebSocket (${labelOf(url)}) offers newPendingTransactions.`;
      });
      if (!announces) this.add('warning', WS_API_ADVICE);
      return announces;
    } catch (error) {
      const advice = isRefusal(error) ? WS_API_ADVICE : 'Switch it on (geth: --ws, with eth in --ws.api).';
      this.add('error', `WSUrl (${labelOf(url)}) does not answer: ${this.causeOf(error)}. ${advice}`);
      this.adviseOn(error);
      return false;
    }
  }

  private checkFilter(): Promise<boolean> {
    return this.attempt('warning', 'There is no pending filter, so blob transactions may be missed', async () => {
      this.filter = await installPendingFilter(this.rpc);
      await this.pollFilter();
      return 'A pending filter can be polled.';
    });
  }

  private async checkSight(chainId: bigint, { hasSnapshots, hasFeed }: Sources): Promise<void> {
    const poll = async (): Promise<void> => {
      if (hasFeed && this.filter !== null) await this.pollFilter();
      if (hasSnapshots && !hasFeed) await this.readSnapshot();
    };
    try {
      for (const text of await this.sight.warnings(chainId, { hasSnapshots, hasFeed }, poll)) this.add('warning', text);
    } catch (error) {
      this.add('warning', `It could not be tried whether pending transactions are seen: ${this.causeOf(error)}`);
    }
  }

  /** Resolves to the number of transactions. */
  private async readSnapshot(): Promise<number> {
    let count = 0;
    const read = (json: string): void => {
      if (count++ < SAMPLE_SIZE) this.sight.see(parseJson(json));
    };
    const scanner = new Scanner({ knows: () => false, read });
    for await (const chunk of download(rpcEndpointOf(this.endpoints), DEFAULT_TIMEOUT)) scanner.push(chunk);
    scanner.end();
    return count;
  }

  private async pollFilter(): Promise<void> {
    const changes = await this.rpc.call('eth_getFilterChanges', this.filter);
    for (const announced of readList("the filter's changes", changes ?? [])) this.sight.see(announced);
  }

  /** For a refusal whose own words did not show its cause. */
  private adviseOn(error: unknown): void {
    const message = messageOf(error);
    if (message.includes('HTTP 403') && !/--http\.vhosts|--host-allowlist/.test(message)) {
      this.add('warning', FORBIDDEN_ADVICE);
    }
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
