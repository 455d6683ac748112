import type { GraphQLFormattedError } from 'graphql';
import { isRecord } from '../../common/json.js';
import { slicesOf, type Turns } from '../turns.js';
import { type LongList, ROW } from './scope.js';

/** A query's result, in which the long lists are still to be filled in. */
export interface Answer {
  readonly data: unknown;
  readonly errors: readonly GraphQLFormattedError[] | undefined;
  readonly longLists: readonly LongList[];
}

/** For an answer with no long list. */
export function jsonOf({ data, errors }: Answer): string {
  return JSON.stringify({ data, errors });
}

/** Writes an answer as JSON, doing the work for each slice only when the reader asks for it. */
export class AnswerWriter {
  constructor(private readonly turns: Turns) {}

  async *slicesOf({ data, errors, longLists }: Answer): AsyncGenerator<string, void> {
    let slice = '{"data":';
    for (const part of partsOf(data, longLists, 0)) {
      if (typeof part === 'string') slice += part;
      else {
        yield slice;
        slice = '';
        yield* slicesOf(rowsOf(part), this.turns);
      }
    }
    yield `${slice}${errors === undefined ? '' : `,"errors":${JSON.stringify(errors)}`}}`;
  }
}

function* rowsOf({ rows, shape }: LongList): Generator<string, void> {
  let separator = '';
  for (const row of rows) {
    const { data, errors } = shape.render(row);
    // The arguments were checked, so this is a fault of ours. Cutting the answer short is all that is left.
    if (errors !== undefined) throw errors[0];
    yield separator + JSON.stringify(data?.[ROW]);
    separator = ',';
  }
}

/** The JSON text of a value, with each long list where its rows belong. */
function* partsOf(value: unknown, lists: readonly LongList[], depth: number): Generator<string | LongList, void> {
  const [list] = lists;
  const within = (step: string | number) => lists.filter(({ path }) => path[depth] === step);
  if (list?.path.length === depth && Array.isArray(value)) yield* ['[', list, ']'];
  else if (list !== undefined && Array.isArray(value)) {
    yield '[';
    for (const [index, item] of value.entries()) {
      if (index > 0) yield ',';
      yield* partsOf(item, within(index), depth + 1);
    }
    yield ']';
  } else if (list !== undefined && isRecord(value)) {
    let separator = '';
    yield '{';
    for (const [key, field] of Object.entries(value)) {
      if (field === undefined) continue;
      yield `${separator}${JSON.stringify(key)}:`;
      yield* partsOf(field, within(key), depth + 1);
      separator = ',';
    }
    yield '}';
  } else yield JSON.stringify(value ?? null);
}
