// `npm run demo`: three nodes on a local chain with generated traffic. `-- --port N` moves their HTTP ports.
import { parseArgs } from 'node:util';
import { clearDataDir, dataDirOf, supervise } from './devnet/demo-node.js';
import { GUESTS } from './devnet/guests.js';
import { Cluster, freePort, type Member, rpcAt } from './devnet/index.js';
import { BLOCK_SECONDS, FINALITY_SECONDS, startTrafficChain, Traffic } from './devnet/traffic.js';
import { untilInterrupted } from './devnet/until-interrupted.js';

const NODES = 3;
/** Listing the backlog is most of anvil's work. New transactions and blocks come at once, over WebSockets. */
const POLLING_MS = 3_000;
const SETTINGS = { MemPoolPollingPeriod: POLLING_MS, RPCAllow: 'eth_call,eth_estimateGas,eth_sendRawTransaction' };
/** For the last node alone. With no PostgreSQL to share them in, each node would have lists and webhooks of its own. */
const ADMIN = { AdminToken: 'demo', WebhookAllow: '127.0.0.1' };
const QUERY = '{ topXPendingWithHighGasPrice(x: 3) { hash from gasPrice pendingFor } }';

function firstPort(): number {
  const { port = '7000' } = parseArgs({ options: { port: { type: 'string' } } }).values;
  const highest = 65_536 - NODES;
  if (/^\d+$/.test(port) && Number(port) >= 1 && Number(port) <= highest) return Number(port);
  throw new Error(`--port is "${port}", but must be a whole number from 1 to ${highest}`);
}

/** A port for each node, counting from `first`. */
async function choosePorts(first: number): Promise<number[]> {
  const ports: number[] = [];
  for (let preferred = first; preferred < first + NODES; preferred++) {
    const port = await freePort(preferred, ports);
    if (port !== preferred) console.log(`Port ${preferred} is not free, so port ${port} takes its place.`);
    ports.push(port);
  }
  return ports;
}

function welcome({ members, anvil }: Cluster, token: string): string {
  const url = members[0]?.node.url;
  return `
The chain is local and its traffic is generated: nothing here touches a real network.
A block is mined every ${BLOCK_SECONDS} seconds, and more payments, token calls and swaps are waiting than it has room for.
Some are sped up, cancelled, stuck behind a nonce gap or sent privately, and a few revert.
A block is final ${FINALITY_SECONDS} seconds after it is mined.
Full blocks raise the base fee, so the demo sets it back about once a minute.
Each node's Ethereum node has only part of the pool, and each node serves all of it.

  Dashboard       ${url}/
  Playground      ${url}/v1/graphql-playground
  Status          ${url}/v1/stat
${members.map(({ name, node }) => `  Node ${name}          ${node.url}/v1/graphql`).join('\n')}
  Chain's RPC     ${anvil.url}
  Token contract  ${token}
  Funded keys     the first ${GUESTS.count} of "${GUESTS.phrase}"
  Admin token     ${ADMIN.AdminToken} (node ${members.at(-1)?.name} alone takes watch lists and webhooks)
  Nodes' files    ${dataDirOf('PORT')}, until the demo stops

Paste this into another terminal:

  curl ${url}/v1/graphql -H 'content-type: application/json' -d '${JSON.stringify({ query: QUERY })}'

Or this into the playground:

  subscription { txEvents { kind tx { hash from nonce } replacement { kind } } }

Or give the same URL to viem, ethers, web3.py or cast:

  cast tx-pool status --rpc-url ${url}

Or try the client library:

  node examples/follow-speed-up.js ${url}

The guides in docs/guides/ run against the demo on ports 7000 to 7002. Press Ctrl-C to stop.
`;
}

/** One line that sets what each Ethereum node has beside what each node serves. */
async function showProgress(members: Member[]): Promise<void> {
  const parts = await Promise.all(
    members.map(async ({ name, node, proxy }) => {
      const own = await rpcAt(proxy.url)<{ pending: string; queued: string }>('txpool_status');
      const stat = await node.stat().catch(() => null);
      if (stat === null) return `${name} is down`;
      const { pendingPoolSize, queuedPoolSize } = stat;
      return `${name} sees ${Number(own.pending) + Number(own.queued)}, serves ${pendingPoolSize + queuedPoolSize}`;
    }),
  );
  const line = parts.join(' | ');
  // A terminal's line is overwritten, so that the addresses above stay in sight.
  process.stdout.write(process.stdout.isTTY ? `\r\x1b[K${line} ` : `${line}\n`);
}

await untilInterrupted(async (interrupted) => {
  const ports = await choosePorts(firstPort());
  console.log(`Starting a local anvil chain and ${NODES} mempool-mesh nodes...`);
  const cluster = new Cluster(await startTrafficChain());
  const { members } = cluster;
  const ended = new AbortController();
  const signal = AbortSignal.any([interrupted, ended.signal]);

  const play = async () => {
    const traffic = await Traffic.prepare(cluster.anvil);
    const add = (port: number, index: number) => {
      const settings = { ...SETTINGS, ...(index === NODES - 1 && ADMIN), Port: port, DataDir: dataDirOf(port) };
      return cluster.add({ sees: traffic.shareOf(index), settings });
    };
    // A demo that was killed has left the files of another chain.
    ports.forEach(clearDataDir);
    await Promise.all(ports.map(add));
    await cluster.meshed();
    const failures = members.map((member) => supervise(member, signal));
    console.log(welcome(cluster, traffic.token));
    await Promise.race([traffic.run(signal, () => showProgress(members)), ...failures]);
  };
  try {
    await Promise.race([play(), new Promise((resolve) => signal.addEventListener('abort', resolve))]);
  } finally {
    // Or the nodes would be started again as they stop.
    ended.abort();
    await cluster.stop();
    ports.forEach(clearDataDir);
    console.log('\nThe demo has stopped.');
  }
});
