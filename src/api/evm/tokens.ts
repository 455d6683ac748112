import { LRUCache } from 'lru-cache';
import { toQuantity } from '../../common/json.js';
import { StatedError } from '../../common/json-rpc-error.js';
import type { View } from '../../pool/index.js';
import type { Limits } from '../limits.js';
import type { ClientEndpoint } from '../options.js';
import { apiErrorOf, unreadable } from './endpoint-errors.js';
import { abiStringOf, isBytes, utf8Of, visibleText, WORD_DIGITS, wordAt } from './text.js';

const MAX_SYMBOL = 20;
/** With more, no 256-bit amount would make one whole token. */
const MAX_DECIMALS = 77n;
/** Ample for a proxy behind a beacon. It also keeps what a contract can return under 400 kB. */
const GAS = 300_000;

/** geth's code for a revert, and Nethermind's for any fault of the code. */
const FAILURE_CODES = [3, -32015];
/** Other faults share their code with the Ethereum node's own troubles, such as a missing state. */
const FAILURE_WORDS =
  /revert|out of ?gas|invalid (opcode|jump)|stack (underflow|overflow|limit)|out of bounds|uint64 overflow|EVM error|VM exception/i;

type Parts = {
  readonly view: Pick<View, 'head'>;
  readonly endpoint: Pick<ClientEndpoint, 'call'>;
  readonly limits: Limits;
};

/** What token contracts say of themselves. */
export class Tokens {
  readonly symbols: Getter<string>;
  readonly decimals: Getter<number>;

  constructor(parts: Parts) {
    this.symbols = new Getter(parts, '0x95d89b41', symbolOf);
    this.decimals = new Getter(parts, '0x313ce567', decimalsOf);
  }

  forget(): void {
    this.symbols.forget();
    this.decimals.forget();
  }
}

function symbolOf(digits: string): string | null {
  // Tokens from before the standard, such as MKR, return a `bytes32` that is padded with zeros.
  const text = digits.length === WORD_DIGITS ? utf8Of(digits)?.split('\0')[0] : abiStringOf(digits);
  return visibleText(text ?? '', MAX_SYMBOL);
}

function decimalsOf(digits: string): number | null {
  const decimals = wordAt(digits, 0);
  return decimals !== null && decimals <= MAX_DECIMALS ? Number(decimals) : null;
}

interface Reading<T> {
  readonly value: Promise<T | null>;
  /** Set once the contract has given nothing: the head at which it was asked. */
  emptyAt?: string | null;
}

/** One function without arguments, of any contract. */
class Getter<T> {
  private readonly readings: LRUCache<string, Reading<T>>;

  constructor(
    private readonly parts: Parts,
    private readonly selector: string,
    private readonly decode: (digits: string) => T | null,
  ) {
    this.readings = new LRUCache({ max: parts.limits.keptTokens, ttl: parts.limits.keptTokenTime });
  }

  forget(): void {
    this.readings.clear();
  }

  /** Null if the contract gives none. Throws `ApiError` if the Ethereum node does not tell. */
  async of(address: string): Promise<T | null> {
    const head = this.parts.view.head?.hash ?? null;
    const kept = this.readings.get(address);
    // Any block may deploy the contract, or set up its proxy.
    if (kept !== undefined && (kept.emptyAt === undefined || kept.emptyAt === head)) return kept.value;

    const reading: Reading<T> = { value: this.read(address) };
    this.readings.set(address, reading);
    try {
      const value = await reading.value;
      if (value === null) reading.emptyAt = head;
      return value;
    } catch (error) {
      this.readings.delete(address);
      throw error;
    }
  }

  private async read(to: string): Promise<T | null> {
    const call = { to, data: this.selector, gas: toQuantity(GAS) };
    const returned = await this.parts.endpoint.call('eth_call', [call, 'latest']).catch((error: unknown) => {
      if (isContractsFault(error)) return '0x';
      throw apiErrorOf('eth_call', error);
    });
    if (!isBytes(returned)) throw unreadable('eth_call');
    return this.decode(returned.slice(2));
  }
}

function isContractsFault(error: unknown): boolean {
  return error instanceof StatedError && (FAILURE_CODES.includes(error.code) || FAILURE_WORDS.test(error.message));
}
