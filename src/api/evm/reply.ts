import { isRecord } from '../../common/json.js';
import { StatedError } from '../../common/json-rpc-error.js';
import { unavailable } from '../errors.js';
import { apiErrorOf, unreadable, wordsOf } from './endpoint-errors.js';
import { revertReasonOf } from './revert-reason.js';
import type { Sequence } from './sequence.js';
import { cannotSimulate, tooLarge } from './unanswerable.js';

export const SIMULATE = 'eth_simulateV1';

/** What anvil names as the parent of any simulated block. */
const NO_PARENT = `0x${'0'.repeat(64)}`;
const INTRINSIC_GAS = -38013;
const CLIENT_LIMIT = -38026;
/** A nonce too low or too high, a fee cap too low, too little ether, a sender with code, and too much init code. */
const INVALID_CODES = [-38010, -38011, -38012, -38014, -38024, -38025];
/** geth has no code for a blob fee cap, and anvil none for funds. */
const INVALID_WORDS = /insufficient funds|less than block blob gas fee/i;
const OVER_BUDGET = "the Ethereum node's gas budget for one call (geth: --rpc.gascap)";

/** How the last call of a sequence ended. */
export interface CallResult {
  readonly success: boolean;
  readonly revertReason: string | null;
  readonly gasUsed: number;
  /** None if it failed. anvil would give some. */
  readonly logs: readonly unknown[];
}

/** Throws `ApiError` unless the reply is of the very sequence that was asked for. */
export function readReply(reply: unknown, { head, earlier, tx }: Sequence): CallResult {
  const txs = [...earlier, tx];
  const [block] = listOf(reply, 1);
  if (!isRecord(block)) throw unreadable(SIMULATE);
  if (block.parentHash !== head.hash && block.parentHash !== NO_PARENT) {
    throw unavailable(`the Ethereum node did not run it on block ${head.number}`);
  }

  // Near the end of its budget geth gives a call less gas, and a failure for want of it can look like any other.
  const given = listOf(block.transactions, txs.length).map((one) => numberOf(isRecord(one) && one.gas));
  if (txs.some(({ gas }, index) => gas !== given[index])) {
    throw tooLarge(`with its earlier nonces it needs more than ${OVER_BUDGET}`);
  }

  const call = listOf(block.calls, txs.length).at(-1);
  if (!isRecord(call)) throw unreadable(SIMULATE);
  const [status, gasUsed] = [numberOf(call.status), numberOf(call.gasUsed)];
  if (status === 0) return { success: false, revertReason: revertReasonOf(call), gasUsed, logs: [] };
  if (status !== 1 || !Array.isArray(call.logs)) throw unreadable(SIMULATE);
  return { success: true, revertReason: null, gasUsed, logs: call.logs };
}

/** One call that no block could include fails the whole request. */
export function refusalOf(error: unknown, { earlier }: Sequence): unknown {
  if (!(error instanceof StatedError)) return apiErrorOf(SIMULATE, error);
  const which = earlier.length === 0 ? 'it' : 'it or an earlier nonce';
  const words = wordsOf(error);
  if (error.code === CLIENT_LIMIT) return tooLarge(`the Ethereum node refuses so much: ${words}`);
  // No pool takes a transaction without its intrinsic gas, so the gas was cut.
  if (error.code === INTRINSIC_GAS) {
    return tooLarge(`${which} was left too little of ${OVER_BUDGET}: ${words}`);
  }
  const isInvalid = INVALID_CODES.includes(error.code) || INVALID_WORDS.test(error.message);
  return isInvalid ? cannotSimulate(`${which} cannot be mined as things stand: ${words}`) : apiErrorOf(SIMULATE, error);
}

export function numberOf(quantity: unknown, method = SIMULATE): number {
  const number = typeof quantity === 'string' && quantity.startsWith('0x') ? Number(quantity) : Number.NaN;
  if (!Number.isSafeInteger(number)) throw unreadable(method);
  return number;
}

function listOf(value: unknown, length: number): readonly unknown[] {
  if (!Array.isArray(value) || value.length !== length) throw unreadable(SIMULATE);
  return value;
}
