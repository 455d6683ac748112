import { rounded } from '../format.js';

export interface Receipt {
  gasUsed?: string | null;
  effectiveGasPrice?: string | null;
}

/** What it paid for gas, in wei and in words. Always in ether, so that a column of fees can be compared. */
export function feePaid(receipt: Receipt | null): { wei: string; text: string } | null {
  if (!receipt?.gasUsed || !receipt.effectiveGasPrice) return null;
  const wei = BigInt(receipt.gasUsed) * BigInt(receipt.effectiveGasPrice);
  return { wei: String(wei), text: `${rounded(Number(wei) / 1e18)} ETH` };
}
