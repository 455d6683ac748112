import type { Transfer } from '../../../src/client/types.js';

// Reads what a call asks for from its input. The API gives no transfers for one that reverted, and no approvals.

interface Call {
  from: string;
  to: string;
  value?: string;
  /** Lists leave it out, since it can be large. */
  input?: string;
}

const WORD = 64;
const SELECTOR = 10;
/** No token has so much, so whatever is above this is meant as no limit. */
const UNLIMITED = 2n ** 255n;

function argumentsOf(input: string) {
  const word = (index: number) => input.slice(SELECTOR + index * WORD, SELECTOR + (index + 1) * WORD);
  return {
    selector: input.slice(0, SELECTOR),
    count: Math.floor((input.length - SELECTOR) / WORD),
    address: (index: number) => `0x${word(index).slice(-40)}`,
    integer: (index: number) => String(BigInt(`0x${word(index)}`)),
  };
}

function tokenTransfer({ from, to: token, input = '0x' }: Call): Transfer | null {
  const { selector, count, address, integer } = argumentsOf(input);
  const base = { token, tokenId: null, executed: false };
  if (selector === '0xa9059cbb' && count >= 2) {
    return { ...base, standard: 'ERC20', from, to: address(0), amount: integer(1) };
  }
  if (count < 3) return null;
  const sides = { ...base, from: address(0), to: address(1) };
  if (selector === '0x23b872dd') return { ...sides, standard: 'UNKNOWN', amount: integer(2) };
  if (selector === '0x42842e0e' || selector === '0xb88d4fde') {
    return { ...sides, standard: 'ERC721', amount: '1', tokenId: integer(2) };
  }
  if (selector === '0xf242432a' && count >= 4) {
    return { ...sides, standard: 'ERC1155', amount: integer(3), tokenId: integer(2) };
  }
  return null;
}

/** What it asks to move. A batch of ERC-1155 tokens, and the ether for a new contract, are left out. */
export function askedTransfers(call: Call): Transfer[] {
  const { from, to, value = '0' } = call;
  if (to === '0x') return [];
  const ether: Transfer = { standard: 'NATIVE', token: null, from, to, amount: value, tokenId: null, executed: false };
  const token = tokenTransfer(call);
  return [...(value === '0' ? [] : [ether]), ...(token ? [token] : [])];
}

export interface Approval {
  /** The most that the spender, who is its `to`, may take. ERC-20 and ERC-721 share the call. */
  readonly allowance: Transfer;
  readonly isUnlimited: boolean;
}

export function approvalOf({ from, to: token, input = '0x' }: Call): Approval | null {
  const { selector, count, address, integer } = argumentsOf(input);
  if (token === '0x' || selector !== '0x095ea7b3' || count < 2) return null;
  const amount = integer(1);
  return {
    allowance: { standard: 'UNKNOWN', token, from, to: address(0), amount, tokenId: null, executed: false },
    isUnlimited: BigInt(amount) >= UNLIMITED,
  };
}
