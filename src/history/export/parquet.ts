import { gzipSync } from 'node:zlib';
import { fileWriter, ParquetWriter, type SchemaElement } from 'hyparquet-writer';
import type { Inclusion, Sighting } from '../../pool/index.js';
import { bytesOf, detailsOf, gasOf, nonceOf, selectorOf, sizeOf, type Tx } from '../../tx/index.js';

/** One transaction, as the files tell of it. */
export interface Seen {
  readonly tx: Tx;
  readonly firstSeenAt: number;
  /** Earliest first. */
  readonly sightings: readonly Sighting[];
  readonly inclusion: Inclusion | null;
}

/** A row group is built in memory, so it ends at either bound. */
const GROUP = { rows: 16_384, bytes: 16 * 2 ** 20 };

const REQUIRED = { repetition_type: 'REQUIRED' } as const;
const TEXT = { type: 'BYTE_ARRAY', converted_type: 'UTF8' } as const;
const INTEGER = { type: 'INT64' } as const;
const TIME = { type: 'INT64', converted_type: 'TIMESTAMP_MILLIS' } as const;
const LIST = { converted_type: 'LIST', num_children: 1 } as const;
const LIST_PARTS: SchemaElement[] = [
  { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
  { name: 'element', ...REQUIRED, ...TEXT },
];

type Column = [name: string, type: Partial<SchemaElement>, value: (seen: Seen) => unknown];

/** mempool-dumpster's columns, in its order. It has no nulls, so what is missing is empty or zero. */
const COLUMNS: readonly Column[] = [
  ['timestamp', TIME, ({ firstSeenAt }) => BigInt(firstSeenAt)],
  ['hash', TEXT, ({ tx }) => tx.hash],
  ['chainId', TEXT, ({ tx }) => String(detailsOf(tx).chainId ?? 0)],
  ['txType', INTEGER, ({ tx }) => BigInt(tx.type)],
  ['from', TEXT, ({ tx }) => tx.from],
  ['to', TEXT, ({ tx }) => tx.to ?? ''],
  ['value', TEXT, ({ tx }) => String(tx.value)],
  ['nonce', TEXT, ({ tx }) => String(nonceOf(tx))],
  ['gas', TEXT, ({ tx }) => String(gasOf(tx))],
  ['gasPrice', TEXT, ({ tx }) => String(tx.maxFeePerGas)],
  ['gasTipCap', TEXT, ({ tx }) => String(tx.maxPriorityFeePerGas)],
  ['gasFeeCap', TEXT, ({ tx }) => String(tx.maxFeePerGas)],
  ['dataSize', INTEGER, ({ tx }) => BigInt(Math.ceil(detailsOf(tx).input.length / 2) - 1)],
  ['data4Bytes', TEXT, ({ tx }) => selectorOf(tx) ?? ''],
  ['sources', LIST, ({ sightings }) => sightings.map(({ source }) => source)],
  ['includedAtBlockHeight', INTEGER, ({ inclusion }) => BigInt(inclusion?.blockNumber ?? 0)],
  ['includedBlockTimestamp', TIME, ({ inclusion }) => BigInt(inclusion?.time ?? 0)],
  ['inclusionDelayMs', INTEGER, (seen) => BigInt(inclusionDelayOf(seen))],
  ['rawTx', { type: 'BYTE_ARRAY' }, ({ tx }) => bytesOf(tx) ?? new Uint8Array()],
];

const SCHEMA: SchemaElement[] = [
  { name: 'root', num_children: COLUMNS.length },
  ...COLUMNS.flatMap(([name, type]) => [{ name, ...REQUIRED, ...type }, ...(type === LIST ? LIST_PARTS : [])]),
];

export const inclusionDelayOf = ({ inclusion, firstSeenAt }: Seen): number =>
  (inclusion?.time ?? firstSeenAt) - firstSeenAt;

export class TransactionsFile {
  rows = 0;
  private readonly writer: ParquetWriter;
  private group: Seen[] = [];
  private groupBytes = 0;

  constructor(path: string) {
    const compressors = { GZIP: (bytes: Uint8Array) => gzipSync(bytes) };
    this.writer = new ParquetWriter({ writer: fileWriter(path), schema: SCHEMA, codec: 'GZIP', compressors });
  }

  async add(seen: Seen): Promise<void> {
    this.rows++;
    this.groupBytes += sizeOf(seen.tx);
    if (this.group.push(seen) === GROUP.rows || this.groupBytes >= GROUP.bytes) await this.writeGroup();
  }

  async finish(): Promise<void> {
    await this.writeGroup();
    await this.writer.finish();
  }

  private async writeGroup(): Promise<void> {
    const columnData = COLUMNS.map(([name, , value]) => ({ name, data: this.group.map(value) }));
    [this.group, this.groupBytes] = [[], 0];
    await this.writer.write({ columnData, rowGroupSize: GROUP.rows });
  }
}
