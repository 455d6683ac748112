import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Child } from '../../devnet/child.js';
import { Engine, type EngineBlock } from '../../devnet/engine.js';
import { configureLoneGeth, type Genesis, genesisFrom, whenGethServes } from '../../devnet/geth.js';
import { rpcAt } from '../../devnet/json-rpc.js';
import { freePort } from '../../devnet/ports.js';
import { GETH } from '../needs.js';
import { CHAIN_ID, quantity } from '../workload/sign.js';
import type { Counts, Summary } from '../workload/stream.js';
import { POOLS, type PoolName } from '../workload/traffic.js';
import { Folder } from './folder.js';
import { callOf, exchange } from './json-rpc.js';
import { startCpuClock } from './usage.js';
import { waitUntil } from './wait.js';

/** The most calls that geth takes in a batch. */
const BATCH = 1000;
const BALANCE = quantity(10n ** 24n);
const POOL_BOUNDS = ['globalslots', 'globalqueue', 'accountqueue'];
/** So that nothing is evicted. */
const ROOM = 1_000_000;
/** Room for a block of mainnet's, at a base fee that the whole workload can pay. */
const FIRST_HEADER = { gasLimit: quantity(60_000_000), baseFeePerGas: '0x7' };

/** A real geth on loopback. It has no peers, so its pool keeps just what it is sent, and only `engine` gives it blocks. */
export class Geth {
  url = '';
  private readonly folder: Folder;
  private readonly secret = randomBytes(32);
  private enginePort = 0;
  private child: Child | undefined;

  constructor(
    parentFolder: string,
    private readonly patienceMs: number,
  ) {
    this.folder = new Folder(parentFolder);
  }

  get engine(): Engine {
    return new Engine(this.enginePort, this.secret);
  }

  /** On a chain where the senders of `txs` are rich, and have the nonces that the workload gives them. */
  async start(txs: readonly Summary[]): Promise<void> {
    const dataDir = `--datadir=${join(this.folder.path, 'chain')}`;
    await this.run(dataDir, 'init', this.write('genesis.json', JSON.stringify(await this.genesisFor(txs))));
    const port = await freePort();
    const enginePort = await freePort(0, [port]);
    const flags = [
      dataDir,
      ...configureLoneGeth({
        folder: this.folder.path,
        chainId: CHAIN_ID,
        port,
        enginePort,
        api: 'eth,net,web3,txpool',
      }),
      `--authrpc.jwtsecret=${this.write('secret', this.secret.toString('hex'))}`,
      '--miner.gasprice=1',
      ...POOL_BOUNDS.map((bound) => `--txpool.${bound}=${ROOM}`),
    ];
    this.child = new Child('geth', GETH, flags, { env: this.env });
    await whenGethServes(this.child);
    this.url = `http://127.0.0.1:${port}`;
    this.enginePort = enginePort;
  }

  async genesis(): Promise<EngineBlock> {
    const { hash, timestamp } = await rpcAt(this.url)<{ hash: string; timestamp: string }>(
      'eth_getBlockByNumber',
      '0x0',
      false,
    );
    return { payload: { blockHash: hash, timestamp, transactions: [] }, requests: [] };
  }

  /** Throws if it refuses any of these signed transactions. */
  async send(raws: readonly string[]): Promise<void> {
    for (let start = 0; start < raws.length; start += BATCH) {
      const calls = raws.slice(start, start + BATCH).map((raw) => callOf('eth_sendRawTransaction', raw));
      const { bytes } = await exchange(this.url, `[${calls}]`, 'HTTP', this.patienceMs);
      const answers: { error?: { message: string } }[] = JSON.parse(String(bytes));
      const error = answers.find((answer) => answer.error)?.error;
      if (error) throw new Error(`geth refused a transaction: ${error.message}`);
    }
  }

  /** It sorts transactions into its pools a moment after it has accepted them. */
  holds(counts: Counts): Promise<void> {
    const hasAll = async () => {
      const status = await rpcAt(this.url)<Record<PoolName, string>>('txpool_status');
      return POOLS.every((pool) => Number(status[pool]) === counts[pool]);
    };
    return waitUntil(hasAll, this.patienceMs, () => `geth's pool is not at ${JSON.stringify(counts)}`);
  }

  startCpuClock(): () => number {
    if (this.child?.pid === undefined) throw new Error('geth has not started');
    return startCpuClock([this.child.pid]);
  }

  async stop(): Promise<void> {
    await this.child?.kill();
    this.folder.stop();
  }

  private async genesisFor(txs: readonly Summary[]): Promise<Genesis> {
    const genesis = { ...genesisFrom(await this.run('--dev', 'dumpgenesis')), ...FIRST_HEADER };
    for (const { from, firstNonce } of txs) genesis.alloc[from] = { balance: BALANCE, nonce: quantity(firstNonce) };
    return genesis;
  }

  /** geth takes any flag from a variable too, and by default keeps files in the home folder. */
  private get env(): NodeJS.ProcessEnv {
    return { PATH: process.env.PATH, HOME: this.folder.path };
  }

  private async run(...args: string[]): Promise<string> {
    return (await promisify(execFile)(GETH, args, { env: this.env })).stdout;
  }

  private write(name: string, text: string): string {
    const path = join(this.folder.path, name);
    writeFileSync(path, text);
    return path;
  }
}
