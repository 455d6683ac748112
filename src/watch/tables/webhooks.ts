import { randomUUID } from 'node:crypto';
import { quote } from '../../common/formats.js';
import type { Listeners } from '../../common/listeners.js';
import { InputError } from '../../events/index.js';
import { MAX_WEBHOOKS } from '../limits.js';
import { byName, readName } from '../names.js';
import type { Commit, Holder, Lease, Put, StoredMessage, StoredWebhook, WebhookStore } from '../types.js';
import type { Database, Script } from './database.js';
import type { Row } from './row.js';
import { counter, NO_LEASE, raise } from './schema.js';
import { commaList, Secret, type Sql, sql } from './sql.js';

/** SQLite takes only so many values in one statement. */
const MESSAGES_PER_STATEMENT = 1000;

/** Whatever changes a webhook or its outbox locks the webhook's row first, so a claim and a commit never overlap. */
export class WebhookTable implements WebhookStore {
  /** A commit that was given up on may still arrive, and must not undo a later one. */
  private commits = 0;

  constructor(
    private readonly database: Database,
    private readonly changes: Listeners<null>,
  ) {}

  async all(): Promise<StoredWebhook[]> {
    const [rows = []] = await this.run({ kind: 'read', statements: [this.select(sql`true`)] });
    return rows.map(webhookOf).sort(byName);
  }

  async put(put: Put, ttl: number): Promise<{ webhook: StoredWebhook; isNew: boolean }> {
    const { name, holder } = put;
    const existing = sql`SELECT 1 FROM mempool_mesh_webhooks WHERE name = ${readName('webhook', name)}`;
    const statements = [
      existing,
      sql`INSERT INTO mempool_mesh_webhooks AS webhook
          (name, url, secret, selection, revision, progress, holder_id, holder_name, lease_until)
        SELECT ${name}, ${new Secret(put.url)}, ${new Secret(put.secret)}, ${put.selection}, ${counter('webhooks')},
          ${put.progress}, ${holder?.id ?? null}, ${holder?.name ?? null}, ${holder && this.after(ttl)}
        WHERE EXISTS (${existing}) OR (SELECT count(*) FROM mempool_mesh_webhooks) < ${MAX_WEBHOOKS}
        ON CONFLICT (name) DO UPDATE SET url = excluded.url, selection = excluded.selection,
          revision = excluded.revision, secret = ${put.keepsSecret ? sql`webhook.secret` : sql`excluded.secret`}
        RETURNING name`,
    ];
    const [before, written, [row] = []] = await this.change({ statements, creates: true, readAfter: this.one(name) });
    if (!written?.length) throw new InputError('tooLarge', `too many webhooks: there may be ${MAX_WEBHOOKS}`);
    if (row === undefined) throw new InputError('notFound', `the webhook ${quote(name)} was deleted as it was put`);
    return { webhook: webhookOf(row), isNew: !before?.length };
  }

  async rewind(name: string, to: number): Promise<StoredWebhook | null> {
    const time = Math.floor(to);
    const statements = [
      sql`UPDATE mempool_mesh_webhooks
        SET revision = ${counter('webhooks')}, rewind_to = CASE WHEN rewind_to < ${time} THEN rewind_to ELSE ${time} END
        WHERE name = ${readName('webhook', name)} RETURNING name`,
    ];
    const [written, [row] = []] = await this.change({ statements, readAfter: this.one(name) });
    return written?.length && row ? webhookOf(row) : null;
  }

  async delete(name: string): Promise<boolean> {
    const statements = [
      sql`DELETE FROM mempool_mesh_webhooks WHERE name = ${readName('webhook', name)} RETURNING name`,
      sql`DELETE FROM mempool_mesh_outbox WHERE webhook = ${name}`,
    ];
    const [deleted = []] = await this.change({ statements });
    return deleted.length > 0;
  }

  async claim(name: string, holder: Holder, ttl: number): Promise<{ lease: Lease; webhook: StoredWebhook } | null> {
    const lease = { name, token: randomUUID() };
    const statements = [
      sql`UPDATE mempool_mesh_webhooks
        SET holder_id = ${holder.id}, holder_name = ${holder.name}, lease_token = ${lease.token},
          lease_until = ${this.after(ttl)}, last_commit = 0
        WHERE name = ${name} AND (holder_id = ${holder.id} OR coalesce(lease_until, 0) <= ${this.database.dialect.now})`,
    ];
    const [, [row] = []] = await this.run({ kind: 'upkeep', statements, readAfter: this.select(isHeld(lease)) });
    return row ? { lease, webhook: webhookOf(row) } : null;
  }

  async outbox(name: string): Promise<StoredMessage[]> {
    const statements = [sql`SELECT serial, data FROM mempool_mesh_outbox WHERE webhook = ${name} ORDER BY serial`];
    const [rows = []] = await this.run({ kind: 'read', statements });
    return rows.map((row) => ({ serial: row.number('serial'), data: row.text('data') }));
  }

  /** It is safe to repeat. A message replaces one of the same serial, and removals come after additions. */
  async commit(lease: Lease, commit: Commit, ttl: number): Promise<StoredWebhook | null> {
    const { name } = lease;
    const number = ++this.commits;
    const isAccepted = sql`EXISTS (SELECT 1 FROM mempool_mesh_webhooks WHERE ${isHeld(lease)} AND last_commit = ${number})`;
    const added = new Map(commit.added.map(({ serial, data }) => [serial, sql`(${serial}, ${data})`]));
    const statements = [
      sql`UPDATE mempool_mesh_webhooks
        SET progress = ${commit.progress}, lease_until = ${this.after(ttl)}, last_commit = ${number},
          rewind_to = CASE WHEN revision = ${commit.rewoundAt} THEN NULL ELSE rewind_to END
        WHERE ${isHeld(lease)} AND last_commit < ${number} RETURNING name`,
      ...inGroups([...added.values()]).map(
        (rows) => sql`INSERT INTO mempool_mesh_outbox
          SELECT ${name}, column1, column2 FROM (VALUES ${rows}) AS added WHERE ${isAccepted}
          ON CONFLICT (webhook, serial) DO UPDATE SET data = excluded.data`,
      ),
      ...inGroups(commit.removed).map(
        (serials) =>
          sql`DELETE FROM mempool_mesh_outbox WHERE webhook = ${name} AND serial IN (${serials}) AND ${isAccepted}`,
      ),
    ];
    const answers = await this.run({ kind: 'upkeep', statements, readAfter: this.one(name) });
    const row = answers.at(-1)?.[0];
    return answers[0]?.length && row ? webhookOf(row) : null;
  }

  async release(lease: Lease): Promise<void> {
    await this.change({ statements: [sql`UPDATE mempool_mesh_webhooks SET ${NO_LEASE} WHERE ${isHeld(lease)}`] });
  }

  onChange(listener: () => void): () => void {
    return this.changes.add(() => listener());
  }

  private async change(script: Omit<Script, 'topic' | 'kind'>): Promise<Row[][]> {
    const statements = [raise('webhooks'), ...script.statements];
    const [, ...answers] = await this.run({ ...script, kind: 'change', statements });
    this.changes.tell(null);
    return answers;
  }

  private run(script: Omit<Script, 'topic'>): Promise<Row[][]> {
    return this.database.run({ ...script, topic: 'webhooks' });
  }

  private after(ttl: number): Sql {
    return sql`${this.database.dialect.now} + ${Math.ceil(ttl)}`;
  }

  private one(name: string): Sql {
    return this.select(sql`name = ${name}`);
  }

  private select(condition: Sql): Sql {
    return sql`SELECT name, url, secret, selection, revision, rewind_to, progress, holder_name,
        CASE WHEN lease_until > ${this.database.dialect.now} THEN holder_id END AS sender_id
      FROM mempool_mesh_webhooks WHERE ${condition}`;
  }
}

const isHeld = ({ name, token }: Lease) => sql`name = ${name} AND lease_token = ${token}`;

function inGroups(parts: readonly (Sql | number)[]): Sql[] {
  return Array.from({ length: Math.ceil(parts.length / MESSAGES_PER_STATEMENT) }, (_, group) =>
    commaList(parts.slice(group * MESSAGES_PER_STATEMENT, (group + 1) * MESSAGES_PER_STATEMENT)),
  );
}

function webhookOf(row: Row): StoredWebhook {
  return {
    name: row.text('name'),
    url: row.text('url'),
    secret: row.text('secret'),
    selection: row.text('selection'),
    revision: row.number('revision'),
    rewindTo: row.isNull('rewind_to') ? null : row.number('rewind_to'),
    progress: row.text('progress'),
    sender: row.isNull('sender_id') ? null : { id: row.text('sender_id'), name: row.text('holder_name') },
  };
}
