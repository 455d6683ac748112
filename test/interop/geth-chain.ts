import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { toQuantity } from 'ethers';
import { onTestFinished } from 'vitest';
import { Engine } from '../../scripts/devnet/engine.js';
import { CACHED_GETH, configureLoneGeth, genesisFrom, whenGethServes } from '../../scripts/devnet/geth.js';
import { Child, freePort, GWEI, rpcAt } from '../../scripts/devnet/index.js';

// Geths that share a chain and nothing else. They have no peers, so each pool has only what was sent to it, and the
// test plays the consensus client of them all. A block here is its payload and its parent.

export const GETH = process.env.GETH ?? CACHED_GETH;
export const CHAIN_ID = 1337;
/** A contract whose code is `revert(0, 0)`. */
export const REVERTER = `0x${'ee'.repeat(20)}`;
/** Tips under this many wei are accepted and never mined. */
const LEAST_TIP = 1000;
/** A consensus client gives geth some time to fill a block. Whatever is in it by then will do. */
const FILLING_MS = 200;

/** The point at infinity is the commitment of a blob of zeros, and each of its 128 cell proofs. */
const INFINITY = 'c0'.padEnd(96, '0');
/** The fields of a transaction with one blob of zeros. */
export const BLOB = {
  type: 3,
  maxFeePerBlobGas: GWEI,
  blobWrapperVersion: 1,
  blobs: [{ data: new Uint8Array(131_072), commitment: `0x${INFINITY}`, proof: `0x${INFINITY.repeat(128)}` }],
};

const run = (...args) => promisify(execFile)(GETH, args);

class Geth {
  #known = new Set();
  #engine;
  #launch;
  #child;

  constructor(port, enginePort, secret, launch) {
    this.#launch = launch;
    this.url = `http://127.0.0.1:${port}`;
    this.wsUrl = `ws://127.0.0.1:${port}`;
    this.rpc = rpcAt(this.url);
    this.#engine = new Engine(enginePort, secret);
  }

  async start() {
    this.#child = this.#launch();
    await whenGethServes(this.#child);
  }

  /** Only a clean stop saves geth's state, so after a crash its head is where it was at the last one. */
  async restart({ crashes }) {
    await (crashes ? this.#child.kill() : this.#child.stop());
    this.#known.clear();
    await this.start();
  }

  /** Makes `head` this geth's head, after handing it the blocks that it lacks. */
  async follow(head, finalized) {
    await this.receive(head);
    await this.#engine.choose(head, finalized);
  }

  /** A block on `parent` from this geth's pool, which nobody follows yet. */
  async build(parent, finalized, fillingTime = FILLING_MS) {
    await this.receive(parent);
    return { parent, ...(await this.#engine.build(parent, finalized, fillingTime)) };
  }

  /** Hands it a block and those before it, and leaves its head where it is. */
  async receive(block) {
    if (block.parent === null || this.#known.has(block)) return;
    await this.receive(block.parent);
    await this.#engine.receive(block);
    this.#known.add(block);
  }
}

async function writeGenesis(path, addresses, contracts, header) {
  const genesis = { ...genesisFrom((await run('--dev', 'dumpgenesis')).stdout), ...header };
  genesis.timestamp = toQuantity(Math.floor(Date.now() / 1000));
  for (const address of addresses) genesis.alloc[address] = { balance: toQuantity(10n ** 24n) };
  genesis.alloc[REVERTER] = { balance: '0x0', code: '0x5f5ffd' };
  for (const [address, code] of Object.entries(contracts)) genesis.alloc[address] = { balance: '0x0', code };
  writeFileSync(path, JSON.stringify(genesis));
}

/**
 * Starts `count` geths until the test ends, on a chain where `addresses` are rich. `contracts` has code by address, and
 * `header` has fields for the genesis block.
 */
export async function startGeths(count, addresses, contracts = {}, header = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'mempool-mesh-geths-'));
  const children = [];
  onTestFinished(async () => {
    await Promise.all(children.map((child) => child.kill()));
    rmSync(folder, { recursive: true, force: true });
  });
  const [genesisFile, secretFile] = ['genesis.json', 'secret'].map((name) => join(folder, name));
  const secret = randomBytes(32);
  await writeGenesis(genesisFile, addresses, contracts, header);
  writeFileSync(secretFile, secret.toString('hex'));

  const geths = [];
  while (geths.length < count) {
    const dataDir = join(folder, String(geths.length));
    await run('--datadir', dataDir, 'init', genesisFile);
    const port = await freePort();
    const enginePort = await freePort(0, [port]);
    const flags = [
      ...configureLoneGeth({ folder, chainId: CHAIN_ID, port, enginePort, api: 'eth,net,web3,txpool' }),
      ...['--datadir', dataDir, '--cache=64', `--miner.gasprice=${LEAST_TIP}`, '--authrpc.jwtsecret', secretFile],
    ];
    const geth = new Geth(port, enginePort, secret, () => {
      children.push(new Child('geth', GETH, flags));
      return children.at(-1);
    });
    await geth.start();
    geths.push(geth);
  }
  const { hash, timestamp } = await geths[0].rpc('eth_getBlockByNumber', '0x0', false);
  return new GethChain(geths, { parent: null, payload: { blockHash: hash, timestamp } });
}

/** Blocks this far under the head are final. */
export const FINALITY_LAG = 10;

class GethChain {
  orphans = [];

  constructor(geths, genesis) {
    this.geths = geths;
    this.head = genesis;
    this.finalized = genesis;
  }

  async mine(builder) {
    await this.#adopt(await builder.build(this.head, this.finalized));
  }

  /** geth gives an empty block until it has finished a full one, so this waits longer each time. */
  async mineFull(builder) {
    for (let fillingTime = FILLING_MS; ; fillingTime *= 2) {
      const block = await builder.build(this.head, this.finalized, fillingTime);
      if (block.payload.transactions.length > 0) return this.#adopt(block);
    }
  }

  /**
   * `loser` builds `depth` blocks, which it and `witnesses` follow, and then `meanwhile` runs. A longer branch from
   * `winner` then replaces them. The other geths receive the blocks that lose, and never follow them.
   */
  async fork({ loser, winner, witnesses, depth, meanwhile }) {
    let [losing, winning] = [this.head, this.head];
    for (let i = 0; i < depth; i++) {
      losing = await loser.build(losing, this.finalized);
      winning = await winner.build(winning, this.finalized);
      await Promise.all(this.geths.map((geth) => geth.receive(losing)));
      await Promise.all([loser, ...witnesses].map((geth) => geth.follow(losing, this.finalized)));
      this.orphans.push(losing);
      await meanwhile();
    }
    await this.#adopt(await winner.build(winning, this.finalized));
  }

  async #adopt(head) {
    let finalized = head;
    for (let depth = 0; depth < FINALITY_LAG; depth++) finalized = finalized.parent ?? finalized;
    await Promise.all(this.geths.map((geth) => geth.follow(head, finalized)));
    Object.assign(this, { head, finalized });
  }
}
