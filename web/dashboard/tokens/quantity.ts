import type { Transfer } from '../../../src/client/types.js';
import { count, rounded, shortCount } from '../format.js';

/** A sum, or the id of an NFT, in the words that go before a token's symbol. */
export interface Quantity {
  readonly short: string;
  readonly exact: string;
}

const cents = new Intl.NumberFormat('en-US', { maximumFractionDigits: 2 });

const SMALLEST = 1e-6;
const MAX_ID_DIGITS = 9;

/** Every digit of an amount in the smallest unit, with the point in its place. */
export function exactAmount(amount: string, decimals: number): string {
  const digits = amount.padStart(decimals + 1, '0');
  const point = digits.length - decimals;
  const fraction = digits.slice(point).replace(/0+$/, '');
  return count(digits.slice(0, point)) + (fraction && `.${fraction}`);
}

/** Short at any size, and never zero unless the amount is. */
function shortAmount(amount: string, decimals: number): string {
  const size = Number(`${amount}e-${decimals}`);
  if (amount !== '0' && size < SMALLEST) return `<${SMALLEST}`;
  if (size >= 10 && size < 1e5) return cents.format(size);
  if (size < 1e7) return rounded(size);
  return size < 1e15 ? shortCount(size) : size.toExponential(2).replace('+', '');
}

const shortId = (id: string) => (id.length > MAX_ID_DIGITS ? `${id.slice(0, 4)}…${id.slice(-4)}` : id);

export function quantityOf({ standard, amount, tokenId }: Transfer, decimals: number | null): Quantity {
  const say = (sum: typeof exactAmount, id: (digits: string) => string): string => {
    if (standard === 'ERC721') return `NFT #${id(tokenId ?? '')}`;
    if (standard === 'ERC1155') return `${sum(amount, 0)} × #${id(tokenId ?? '')}`;
    // Some NFTs give their decimals as 0, so only more than that shows a token to be fungible.
    if (standard === 'UNKNOWN' && !decimals) return `amount or NFT ${id(amount)}`;
    if (decimals === null) return `${sum(amount, 0)} raw ${amount === '1' ? 'unit' : 'units'}`;
    return sum(amount, decimals);
  };
  return { short: say(shortAmount, shortId), exact: say(exactAmount, (digits) => digits) };
}
