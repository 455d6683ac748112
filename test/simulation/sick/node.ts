import { setMaxListeners } from 'node:events';
import { recoverAll } from '../../../src/mesh/recover.js';
import { Replicator } from '../../../src/mesh/replicator.js';
import { Pool } from '../../../src/pool/index.js';
import { Consistency } from '../../../src/upstream/consistency.js';
import { Problems } from '../../../src/upstream/problems.js';
import { unwrap } from '../../../src/upstream/rpc/index.js';
import { Watcher } from '../../../src/upstream/watcher.js';
import { CHAIN_ID } from '../../support/txs.js';
import { EthereumNode, straggler } from './ethereum-node.js';
import { endpoints } from './snapshot-thread.js';
import { socketServers } from './socket.js';

export const PEER_TIMEOUT = 10_000;

/** The real upstream, pool and replication code, on a simulated endpoint with one server or two. */
export class MeshNode {
  /** Each event, with when it came and whether the node was healthy then. */
  told = [];
  gaps = [];
  #stopping = new AbortController();

  constructor(id, world, { hasTxpool, isBalanced, hasSocket, isPaced }) {
    const { network, random, poolSize = 1000 } = world;
    Object.assign(this, { id, isBalanced, ethereum: new EthereumNode(world, hasTxpool) });
    this.servers = isBalanced ? [this.ethereum, straggler(world, hasTxpool)] : [this.ethereum];
    const later = (delay, value) => new Promise((resolve) => network.after(delay, () => resolve(value)));
    const say = (...parts) => network.note(id, parts.at(-1));
    const log = { debug() {}, info: say, warn: say };

    const batch = async (calls) => {
      await later(0);
      // The first answers decide where a node starts, and a wrong start would rightly end in a reorg.
      const server = this.pool.view.head === null ? this.ethereum : random.pick(this.servers);
      return calls.map((call) => server.answer(...call));
    };
    const call = async (...one) => unwrap((await batch([one]))[0]);
    const errors = { judge: (error) => error, explain: (_, error) => error };
    const rpc = { batch, call, whenWilling: async () => {}, reconnect() {}, ...errors };
    const rpcUrl = `http://${id.replace(' ', '')}`;
    endpoints.set(rpcUrl, rpc);
    const wsUrl = hasSocket ? rpcUrl.replace('http', 'ws') : null;
    socketServers.set(wsUrl, this.ethereum);

    this.pool = new Pool({
      pendingSize: poolSize,
      queuedSize: poolSize,
      dropGracePeriod: world.gracePeriod,
      inMesh: true,
      checksQueued: true,
    });
    const { pool } = this;
    pool.subscribe(({ events, gap }) => {
      const { healthy } = this.health;
      for (const event of events) {
        this.told.push({ ...event, healthy });
        network.note(id, `${event.kind} ${event.state.tx.hash} ${event.state.dropReason ?? ''}`);
      }
      if (gap !== null) this.gaps.push(gap);
    });
    this.replicator = new Replicator({
      pool,
      log,
      name: id,
      peerTimeout: PEER_TIMEOUT,
      isHealthy: () => this.health.healthy,
      surroundings: {
        now: Date.now,
        random: () => 1 + random.below(2 ** 32),
        pause: () => later(0),
        publish: (bytes) => network.publish(id, bytes),
        request: (peer, bytes) => network.request(id, peer, bytes),
        disconnect: (peer) => world.fail(`${id} cut off ${peer}`),
        recover: async (signed) => recoverAll(signed, CHAIN_ID),
      },
    });
    setMaxListeners(0, this.#stopping.signal);
    const archive = { whenRoom: async () => {}, settledIn: async () => null };
    const timing = { pollingPeriod: 1000, isPaced, timeout: 10_000, signal: this.#stopping.signal };
    const health = { problems: new Problems(log), consistency: new Consistency(timing.pollingPeriod) };
    this.watcher = new Watcher(
      { pool, rpc, log, archive, ...health, chainId: CHAIN_ID, ...timing, onUnreadable: world.fail },
      { rpcUrl, wsUrl, confirmations: null, peerHeads: () => this.replicator.headClaims() },
      null,
    );
    network.nodes.set(id, this);
  }

  get health() {
    return this.watcher.health();
  }

  tick() {
    this.replicator.tick();
    this.pool.expire(Date.now());
  }

  hear(...message) {
    void this.replicator.hear(...message);
  }

  answer(...request) {
    return this.replicator.answer(...request);
  }

  stop() {
    this.#stopping.abort();
  }
}
