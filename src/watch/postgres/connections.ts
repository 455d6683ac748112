import { Socket } from 'node:net';
import type { Pool, PoolClient } from 'pg';
import { within } from '../deadline.js';
import { PATIENCE } from '../limits.js';
import { CHANNEL } from './script.js';

/** The most connections of each kind. One kind of work never waits for a connection that another kind is using. */
const LANES = { notifications: 1, listReads: 2, listChanges: 2, webhooks: 5 };
/** A connection that a firewall has silently cut costs a failed call, so unused ones are not kept for long. */
const IDLE_TIME = 10_000;
const LISTEN_PAUSE = 1000;
/** How long a server is given to see its connections off. */
const FAREWELL = 500;

export type Lane = keyof typeof LANES;

const ignore = () => {};

/** One node's connections to PostgreSQL. */
export class Connections {
  private readonly pools = new Map<Lane, Pool>();
  private readonly sockets = new Set<Socket>();
  private listener: PoolClient | null = null;
  private listensAgainAt = 0;
  private isClosed = false;

  constructor(
    private readonly url: string,
    private readonly onNotification: () => void,
  ) {}

  async take(lane: Lane): Promise<PoolClient> {
    // Most nodes have no database, and need not load its driver.
    const { default: pg } = await import('pg');
    if (this.isClosed) throw new Error('the node is stopping');
    let pool = this.pools.get(lane);
    if (pool === undefined) {
      pool = new pg.Pool({
        connectionString: this.url,
        fallback_application_name: 'mempool-mesh',
        max: LANES[lane],
        connectionTimeoutMillis: PATIENCE,
        idleTimeoutMillis: IDLE_TIME,
        keepAlive: true,
        keepAliveInitialDelayMillis: IDLE_TIME,
        stream: () => this.newSocket(),
      });
      // The pool drops a connection that breaks, and a query that was using it fails with the same error.
      pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
      this.pools.set(lane, pool);
    }
    return pool.connect();
  }

  /** Listens for notifications, unless it does already. Polling covers the times when it cannot. */
  async listen(): Promise<void> {
    if (this.listener !== null || performance.now() < this.listensAgainAt) return;
    this.listensAgainAt = Number.POSITIVE_INFINITY;
    try {
      const client = await this.take('notifications');
      this.listener = client;
      client.on('notification', this.onNotification).on('end', () => this.listener === client && this.dropListener());
      await within(PATIENCE, client.query(`LISTEN ${CHANNEL}`), () => new Error('no answer'));
    } catch {
      this.dropListener();
    }
    this.listensAgainAt = performance.now() + LISTEN_PAUSE;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.dropListener();
    const ended = Promise.all([...this.pools.values()].map((pool) => pool.end()));
    this.pools.clear();
    await within(FAREWELL, ended, () => new Error('no answer')).catch(ignore);
    for (const socket of this.sockets) socket.destroy();
  }

  private dropListener(): void {
    const { listener } = this;
    this.listener = null;
    listener?.release(true);
  }

  /** The driver waits for the server to close a connection, which a frozen one never does. */
  private newSocket(): Socket {
    const socket = new Socket();
    this.sockets.add(socket);
    return socket.on('finish', () => socket.destroy()).on('close', () => this.sockets.delete(socket));
  }
}
