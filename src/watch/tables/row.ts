import { isRecord } from '../../common/json.js';
import { InputError } from '../../events/index.js';

/** A row of an answer, whose columns are checked as they are read. */
export class Row {
  private readonly columns: Record<string, unknown>;

  constructor(columns: unknown) {
    this.columns = isRecord(columns) ? columns : {};
  }

  isNull(name: string): boolean {
    return this.columns[name] === null;
  }

  text(name: string): string {
    const value = this.columns[name];
    if (typeof value !== 'string') throw damaged(name);
    return value;
  }

  /** PostgreSQL gives a 64-bit integer as text. */
  number(name: string): number {
    const value = this.columns[name];
    const number = typeof value === 'string' || typeof value === 'number' ? Number(value) : Number.NaN;
    if (!Number.isFinite(number)) throw damaged(name);
    return number;
  }

  /** None for null. */
  bytes(name: string): Uint8Array {
    const value = this.columns[name] ?? new Uint8Array();
    if (!(value instanceof Uint8Array)) throw damaged(name);
    return value;
  }
}

const damaged = (name: string) =>
  new InputError('unavailable', `the store of lists and webhooks is damaged: its column ${name} has a wrong value`);
