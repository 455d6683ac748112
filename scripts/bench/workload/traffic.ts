import { hexOf, keccak } from '../../../src/tx/crypto.js';
import type { Quantiles, Random } from './random.js';
import { type Unsigned, type Wallet, walletOf } from './sign.js';

// What the transactions look like. Raise FORMAT in stream.ts with any change here, or old caches will be served.

export const POOLS = ['pending', 'queued'] as const;
export type PoolName = (typeof POOLS)[number];

/**
 * `legacy` has the same spread as `mainnet`, all as type 0, for servers that predate typed transactions. `blobless` has
 * type 2 in place of type 3, which a real node takes only with its blobs.
 */
export type Mix = 'mainnet' | 'legacy' | 'blobless';

export interface Sender {
  wallet: Wallet;
  /** The account's nonce on the chain. Queued transactions start above it. */
  nextNonce: number;
  txs: Unsigned[];
}

/** What a call of `transfer` asks for. */
export interface TokenPayment {
  to: string;
  amount: string;
}

export const GWEI = 1e9;

/** The share of each type in mainnet blocks 22,431,080 to 22,431,090. */
const TYPE_SHARES = [0.051, 0.001, 0.94, 0.005, 0.003];

/** Fitted to mainnet: a median of 68 bytes, a mean of 470 and a 90th percentile of 1,700. */
const CALLDATA_BYTES: Quantiles = [
  [0.2, 0],
  [0.27, 68],
  [0.55, 68],
  [0.8, 530],
  [0.9, 1700],
  [0.99, 2600],
  [0.999, 8000],
  [1, 40_000],
];

/** Most senders have one transaction waiting; exchanges and bots have hundreds. */
const TXS_PER_SENDER: Quantiles = [
  [0, 1],
  [0.75, 2],
  [0.93, 5],
  [0.99, 17],
  [0.999, 65],
  [1, 400],
];

/** With a base fee near 1 Gwei, about a quarter of the pool is priced out. */
const CAP_GWEI: Quantiles = [
  [0, 0.1],
  [0.25, 1],
  [0.6, 3],
  [0.9, 12],
  [0.99, 60],
  [0.999, 300],
  [1, 2000],
];
const TIP_GWEI: Quantiles = [
  [0, 0.001],
  [0.4, 0.1],
  [0.8, 1],
  [0.97, 3],
  [1, 50],
];
const NEXT_NONCE: Quantiles = [
  [0.15, 1],
  [0.6, 30],
  [0.9, 1000],
  [1, 500_000],
];

const CONTRACTS = 20_000;
const ACCESS_LIST_SHARE = 0.02;
const CREATION_SHARE = 0.002;
/** The selector of ERC-20's `transfer(address,uint256)`. */
const TRANSFER = '0xa9059cbb';

export function drawSender(random: Random, pool: PoolName, mix: Mix): Sender {
  const wallet = walletOf(random.bytes(32));
  const nextNonce = Math.floor(random.from(NEXT_NONCE));
  const first = pool === 'pending' ? nextNonce : nextNonce + 1 + random.below(3);
  const usualCap = random.from(CAP_GWEI) * GWEI;
  const txs = Array.from({ length: Math.floor(random.from(TXS_PER_SENDER)) }, (_, index) =>
    drawTx(random, drawType(random, mix), first + index, usualCap),
  );
  return { wallet, nextNonce, txs };
}

function drawType(random: Random, mix: Mix): number {
  if (mix === 'legacy') return 0;
  let rest = random.fraction();
  for (const [type, share] of TYPE_SHARES.entries()) {
    rest -= share;
    if (rest < 0) return mix === 'blobless' && type === 3 ? 2 : type;
  }
  return 2;
}

function drawTx(random: Random, type: number, nonce: number, usualCap: number): Unsigned {
  const cap = Math.round(usualCap * (0.9 + 0.2 * random.fraction()));
  const input = drawCalldata(random);
  const isTransfer = input === '0x';
  const isCreation = type <= 2 && !isTransfer && random.fraction() < CREATION_SHARE;
  const recipient = isTransfer ? random.hex(20) : drawContract(random);
  const hasAccessList = type === 1 || (type === 2 && random.fraction() < ACCESS_LIST_SHARE);
  const several = <T>(most: number, draw: () => T): T[] => Array.from({ length: 1 + random.below(most) }, draw);
  const drawAccess = () => ({ address: drawContract(random), storageKeys: several(9, () => random.hex(32)) });
  return {
    type,
    nonce,
    cap,
    tip: Math.min(cap, Math.round(random.from(TIP_GWEI) * GWEI)),
    gas: isTransfer && type <= 2 && !hasAccessList ? 21_000 : 250_000 + 20 * input.length + random.below(100_000),
    to: isCreation ? null : recipient,
    value: isTransfer || random.fraction() < 0.15 ? BigInt(random.hex(7)) : 0n,
    input,
    accessList: hasAccessList ? several(7, drawAccess) : [],
    blobVersionedHashes: type === 3 ? several(6, () => `0x01${random.hex(31).slice(2)}`) : [],
    delegations: type === 4 ? [{ authority: walletOf(random.bytes(32)), address: drawContract(random) }] : [],
  };
}

/** Zipf's law: the busiest contract gets 7% of the calls, and the first hundred nearly half. */
export function drawContract(random: Random): string {
  return contractAt(Math.floor(CONTRACTS ** random.fraction()));
}

/** The busiest has rank 1. */
export function contractAt(rank: number): string {
  return hexOf(keccak(Buffer.from(`contract ${rank}`)), 12);
}

/** A selector, then ABI words that are padded addresses and amounts. A call with two words pays a token. */
function drawCalldata(random: Random): string {
  const length = random.from(CALLDATA_BYTES);
  if (length === 0) return '0x';
  const words = Array.from({ length: Math.round((length - 4) / 32) }, (_, index) =>
    random
      .bytes(index % 2 === 0 ? 20 : 8)
      .toString('hex')
      .padStart(64, '0'),
  );
  const selector = random.hex(4);
  return (words.length === 2 ? TRANSFER : selector) + words.join('');
}

export function tokenPaymentOf({ input }: Unsigned): TokenPayment | null {
  if (!input.startsWith(TRANSFER)) return null;
  return { to: `0x${input.slice(34, 74)}`, amount: String(BigInt(`0x${input.slice(74, 138)}`)) };
}
