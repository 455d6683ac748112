import { AbiCoder, Fragment, FunctionFragment, type ParamType } from 'ethers';
import { LRUCache } from 'lru-cache';
import { quote } from '../../common/formats.js';
import { isRecord } from '../../common/json.js';
import { ApiError, badInput, limitExceeded } from '../errors.js';
import type { Limits } from '../limits.js';
import { decodesInProportion } from './decoding-cost.js';

/** Characters of ABI text whose parsed form is kept. The least recently used goes. */
const CACHED_TEXT = 1_000_000;
const SELECTOR_END = '0x12345678'.length;

export interface Call {
  readonly name: string;
  readonly signature: string;
  readonly args: readonly { name: string; type: string; value: string }[];
}

/** By selector. */
type Functions = ReadonlyMap<string, FunctionFragment>;

/** Decodes transactions' input by the ABIs that clients send. */
export class CallDecoder {
  /** Failures are kept too, or a bad ABI would be parsed again for every row. */
  private readonly entries = new LRUCache<string, Functions | ApiError>({
    maxSize: CACHED_TEXT,
    sizeCalculation: (_, text) => text.length + 100,
  });

  constructor(private readonly limits: Limits) {}

  /** Throws if the ABI is too large or cannot be read. */
  read(abi: readonly string[]): Functions[] {
    const { abiEntries, abiBytes } = this.limits;
    if (abi.length > abiEntries) throw limitExceeded(`the ABI has ${abi.length} entries`, abiEntries);
    const length = abi.reduce((sum, text) => sum + text.length, 0);
    if (length > abiBytes) throw limitExceeded(`the ABI has ${length} characters`, abiBytes);
    return abi.map((text) => {
      const entry = this.entries.get(text) ?? this.remember(text);
      if (entry instanceof ApiError) throw entry;
      return entry;
    });
  }

  /** Null if the input is not a well-formed call of any of the functions. */
  decode(abi: readonly string[], input: string): Call | null {
    const selector = input.slice(0, SELECTOR_END);
    const fragment = this.read(abi)
      .find((functions) => functions.has(selector))
      ?.get(selector);
    if (fragment === undefined) return null;
    const data = Buffer.from(input.slice(SELECTOR_END), 'hex');
    if (!decodesInProportion(fragment.inputs, data)) return null;
    try {
      const values = AbiCoder.defaultAbiCoder().decode(fragment.inputs, data);
      const args = fragment.inputs.map((param, index) => argumentOf(param, values[index]));
      return { name: fragment.name, signature: fragment.format('sighash'), args };
    } catch {
      return null;
    }
  }

  private remember(text: string): Functions | ApiError {
    const entry = parseEntry(text);
    this.entries.set(text, entry);
    return entry;
  }
}

function parseEntry(text: string): Functions | ApiError {
  try {
    const items: unknown[] = /^\s*[[{]/.test(text) ? [JSON.parse(text)].flat() : [text];
    const functions = items.map(functionOf).filter((fragment) => fragment !== null);
    return new Map(functions.map((fragment) => [fragment.selector, fragment]));
  } catch {
    return badInput(`invalid abi: ${quote(text)} is neither a function's signature nor a JSON ABI`);
  }
}

/** Null for the other things that an ABI lists, such as events. */
function functionOf(item: unknown): FunctionFragment | null {
  if (isRecord(item)) return (item.type ?? 'function') === 'function' ? FunctionFragment.from(item) : null;
  if (typeof item !== 'string') throw new TypeError('an ABI lists objects or signatures');
  const isOtherKind = /^\s*(event|error|constructor|fallback|receive)\b/.test(item);
  if (!isOtherKind) return FunctionFragment.from(item);
  // Parsed only so that a malformed one is refused.
  Fragment.from(item);
  return null;
}

function argumentOf(param: ParamType, value: unknown): Call['args'][number] {
  const text = Array.isArray(value)
    ? JSON.stringify(value, (_, part: unknown) => (typeof part === 'bigint' ? String(part) : part))
    : String(value);
  return { name: param.name, type: param.format('sighash'), value: text };
}
