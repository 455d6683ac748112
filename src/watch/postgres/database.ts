import type { PoolClient } from 'pg';
import { messageOf } from '../../common/errors.js';
import { isRecord } from '../../common/json.js';
import { InputError } from '../../events/index.js';
import { PATIENCE } from '../limits.js';
import { ADDRESS_BYTES } from '../memory/key.js';
import type { Database, Dialect, Script } from '../tables/database.js';
import type { Row } from '../tables/row.js';
import { sql } from '../tables/sql.js';
import { Connections, type Lane } from './connections.js';
import { checkVersionIn, prepare, rowsOf } from './prepare.js';
import { beginningOf, queryOf, secretsQueryOf } from './script.js';

const UNDEFINED_TABLE = '42P01';

const DIALECT: Dialect = {
  now: sql`CAST(extract(epoch FROM clock_timestamp()) * 1000 AS BIGINT)`,
  records: sql`string_agg(
    int8send(revision) || int8send(list) || int8send(coalesce(removed_at, 0)) || address, '' ORDER BY revision, address
  )`,
  unpack: (addresses) => sql`
    SELECT DISTINCT substr(${addresses}, place, ${ADDRESS_BYTES}) AS address
    FROM generate_series(1, ${addresses.length}, ${ADDRESS_BYTES}) AS place ORDER BY 1`,
};

/** One call's hold on a connection. */
interface Call {
  client: PoolClient | null;
  isSent: boolean;
  isOver: boolean;
}

const laneOf = ({ topic, kind }: Script): Lane =>
  topic === 'webhooks' ? 'webhooks' : kind === 'read' ? 'listReads' : 'listChanges';

/** The database that a cluster shares. Each call connects if it must, so there is no state to recover after an outage. */
export class PostgresDatabase implements Database {
  readonly dialect = DIALECT;
  readonly writeFault = null;
  private readonly connections: Connections;
  private isPrepared = false;
  private answeredAt = 0;

  constructor(url: string, onNotification: () => void) {
    this.connections = new Connections(url, onNotification);
  }

  async run(script: Script): Promise<Row[][]> {
    const call: Call = { client: null, isSent: false, isOver: false };
    try {
      const answers = await this.inTime(script.morePatience ?? 0, this.attempt(script, call));
      call.client?.release();
      this.answeredAt = performance.now();
      void this.connections.listen();
      return answers;
    } catch (error) {
      call.isOver = true;
      // It may be in a transaction, or be waiting for an answer.
      call.client?.release(true);
      // The server that answers next may have other tables.
      this.isPrepared = false;
      const isRefused = isRecord(error) && error.severity === 'ERROR';
      const doubt = script.kind === 'change' && call.isSent && !isRefused ? '; the change may still be made' : '';
      throw new InputError('unavailable', `PostgreSQL at DatabaseUrl cannot be used (${messageOf(error)}${doubt})`);
    }
  }

  close(): Promise<void> {
    return this.connections.close();
  }

  private async attempt(script: Script, call: Call): Promise<Row[][]> {
    const client = await this.connections.take(laneOf(script));
    if (call.isOver) {
      client.release();
      return [];
    }
    call.client = client;
    try {
      return await this.send(script, client, call);
    } catch (error) {
      if (!isRecord(error) || error.code !== UNDEFINED_TABLE) throw error;
      // The database has been emptied.
      this.isPrepared = false;
      await client.query('ROLLBACK');
      return this.send(script, client, call);
    }
  }

  private async send(script: Script, client: PoolClient, call: Call): Promise<Row[][]> {
    if (!this.isPrepared) await prepare(client);
    this.isPrepared = true;
    const { text, skipped, secrets } = queryOf(script);
    if (secrets.length > 0) {
      await client.query(`${beginningOf(script)}; SET LOCAL idle_in_transaction_session_timeout = ${PATIENCE}`);
      await client.query(secretsQueryOf(secrets), secrets);
    }
    call.isSent = true;
    const answers = await rowsOf(client, text);
    // Another node may have been upgraded. After this failure every call checks before it writes.
    checkVersionIn(answers[skipped - 1]);
    // Leaves out the result of COMMIT.
    return answers.slice(skipped).toSpliced(script.statements.length, 1);
  }

  /** The extra time holds only while other calls are answered, which tells a busy server from a frozen one. */
  private inTime<T>(morePatience: number, work: Promise<T>): Promise<T> {
    const latest = performance.now() + PATIENCE + morePatience;
    return new Promise((resolve, reject) => {
      const check = () => {
        const left = Math.min(latest, this.answeredAt + PATIENCE) - performance.now();
        if (left > 0) timer = setTimeout(check, left);
        else reject(new Error('it did not answer in time'));
      };
      let timer = setTimeout(check, PATIENCE);
      work.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }
}
