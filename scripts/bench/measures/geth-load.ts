import { now } from '../clock.js';
import { unchanging, wholePool } from '../drive/answers.js';
import { Geth } from '../drive/geth.js';
import { GethChain } from '../drive/geth-chain.js';
import type { Server } from '../drive/server.js';
import { PAST_BLOCKS, Slots } from '../drive/slots.js';
import type { Row } from '../report.js';
import type { Trial } from '../trial.js';
import { Fates } from '../workload/fates.js';
import type { Summary } from '../workload/stream.js';
import { POOLS, type PoolName } from '../workload/traffic.js';

const PER_SECOND = 20;
/** So many that one comes just after a snapshot, and that the counts never stand still. */
const QUEUED_SHARE = 1 / 10;
const BLOCKS_COUNTED = 10;
const SENDERS_READ = 'mempool_mesh_rpc_duration_seconds_count\\{method="eth_getCode"\\}';

interface Arrival {
  pool: PoolName;
  hash: string;
}

/** Three geths get the same transactions and blocks. We watch one and the first release another, and the third is left alone. */
export async function gethLoad(trial: Trial): Promise<Row[]> {
  const { ethereum, options } = trial;
  const slots = new Slots(trial);
  const blocks = trial.scaled(BLOCKS_COUNTED);
  const contents = await ethereum.call('contents');
  const { txs, arrivals } = await drawArrivals(trial, 1 + blocks, PER_SECOND * slots.seconds);
  const rawsOf = (hashes: string[]) => ethereum.call('raws', hashes);

  const funded = [...contents.pending, ...contents.queued, ...txs];
  const start = async (): Promise<Geth> => {
    const geth = trial.own(new Geth(options.workload.cacheDir, options.patienceMs));
    await geth.start(funded);
    return geth;
  };
  const [builder, alone, ours, theirs] = await Promise.all([start(), start(), start(), start()]);
  const geths = [alone, ours, theirs];
  const chain = new GethChain(builder, geths, await builder.genesis());
  for (let ago = PAST_BLOCKS; ago > 0; ago--) await chain.mine([], Date.now() - 1000 * slots.seconds * ago);
  const pooled = { pending: new Set(contents.pending.map(hashOf)), queued: new Set(contents.queued.map(hashOf)) };
  const counts = () => ({ pending: pooled.pending.size, queued: pooled.queued.size });
  const standing = await rawsOf([...pooled.pending, ...pooled.queued]);
  await Promise.all(geths.map((geth) => geth.send(standing).then(() => geth.holds(counts()))));

  const watch = ({ url }: Geth, command = options.product): Promise<Server> => {
    const settings = { HistoryEnabled: true, DataDir: trial.folder().path };
    return trial.launch({ rpcUrl: url, wsUrl: url.replace('http', 'ws') }, settings, command);
  };
  const [node, release] = [await watch(ours), await watch(theirs, options.release)];
  const checkPools = async (): Promise<void> => {
    const { pending, queued } = counts();
    for (const server of [node, release]) {
      const description = `at ${pending} pending and ${queued} queued`;
      await server.until(description, (stat) => stat.pendingPoolSize === pending && stat.queuedPoolSize === queued);
      for (const pool of POOLS)
        await trial.ask(
          server,
          wholePool(pool, () => unchanging([...pooled[pool]])),
        );
    }
  };
  await checkPools();
  const reader = await trial.follow(node);

  const fates = new Fates(options.workload.seed);
  const oldest = [...pooled.pending];
  const sentAt = new Map<string, number>();
  const mined: string[] = [];
  const passSlot = async (arriving: readonly Arrival[] = []): Promise<void> => {
    await slots.pass(arriving, async ({ pool, hash }) => {
      const raws = await rawsOf([hash]);
      sentAt.set(hash, now());
      await Promise.all(geths.map((geth) => geth.send(raws)));
      pooled[pool].add(hash);
      if (pool === 'pending') fates.add(hash);
    });
    // geth cannot be told to discard, so every wait ends in a block. The oldest fill that up, to keep the pool level.
    const due = fates.nextBlock().map(hashOf);
    const hashes = [...due, ...oldest.splice(0, arriving.length - due.length)];
    await chain.mine(await rawsOf(hashes));
    for (const hash of hashes) pooled.pending.delete(hash);
    mined.push(...hashes);
  };
  const measure = async (when: string, traffic: readonly Arrival[][]): Promise<Row> => {
    const [began, clocks] = [now(), geths.map((geth) => geth.startCpuClock())];
    for (const arriving of traffic) await passSlot(arriving);
    const [own = 0, withUs = 0, withRelease = 0] = clocks.map((clock) => (100 * clock()) / (now() - began));
    console.error(`${when}, geth alone takes ${own.toFixed(2)}% of a core`);
    const costs = { figure: withUs - own, against: 'the first release', baseline: withRelease - own };
    return { measure: `CPU that a node costs geth, ${when}`, unit: '% of a core', ...costs, target: { atMost: 0.25 } };
  };

  // A new node reads each waiting sender once, which takes some blocks.
  for (let read = 0, before = -1; read > before; ) {
    await passSlot();
    await passSlot();
    [before, read] = [read, await node.metric(SENDERS_READ)];
  }
  const idle = await measure(
    'idle',
    Array.from({ length: blocks }, () => []),
  );
  await passSlot(arrivals[0]);
  const busy = await measure(`at ${PER_SECOND} a second`, arrivals.slice(1));

  await checkPools();
  await reader.told('CONFIRMED', mined);
  const longestWait = async (pool: PoolName): Promise<number> => {
    const hashes = arrivals
      .flat()
      .filter((arrival) => arrival.pool === pool)
      .map(hashOf);
    const kind = pool.toUpperCase();
    await reader.told(kind, hashes);
    return Math.max(...hashes.map((hash) => reader.toldAt(kind, hash) - (sentAt.get(hash) ?? Number.NaN))) / 1000;
  };
  const waits = {
    figure: await longestWait('queued'),
    against: 'a pending one',
    baseline: await longestWait('pending'),
  };
  return [
    idle,
    busy,
    { measure: 'Longest wait until a queued transaction shows', unit: 's', ...waits, target: { limit: 6 } },
  ];
}

const hashOf = ({ hash }: { hash: string }): string => hash;

/** They are drawn before geth starts, since the genesis block must fund their senders. */
async function drawArrivals({ ethereum }: Trial, blocks: number, each: number) {
  const txs: Summary[] = [];
  const arrivals: Arrival[][] = [];
  while (arrivals.length < blocks) {
    const block: Arrival[] = [];
    for (let index = 0; index < each; index++) {
      const pool = index % (1 / QUEUED_SHARE) === 0 ? 'queued' : 'pending';
      const drawn = await ethereum.call('drawSenders', pool, 1);
      txs.push(...drawn);
      block.push(...drawn.map(({ hash }): Arrival => ({ pool, hash })));
    }
    arrivals.push(block);
  }
  return { txs, arrivals };
}
