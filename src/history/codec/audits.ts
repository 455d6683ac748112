import { type Audit, type AuditedTx, BLOCK_PARTS } from '../../blocks/index.js';
import type { Codec } from './packets.js';

export const AUDIT: Codec<Audit> = {
  write(out, audit) {
    out.hex(audit.hash);
    for (const value of [audit.number, audit.time, audit.gasUsed, audit.gasLimit]) out.number(value);
    for (const value of [audit.baseFee, audit.lowestTip, audit.medianTip]) out.big(value);
    for (const value of [audit.txCount, audit.seen, audit.projected, audit.matched, audit.leftWaiting])
      out.number(value);
  },
  read: (from) => ({
    hash: from.hex(),
    number: from.number(),
    time: from.number(),
    gasUsed: from.number(),
    gasLimit: from.number(),
    baseFee: from.big(),
    lowestTip: from.bigOrNull(),
    medianTip: from.bigOrNull(),
    txCount: from.number(),
    seen: from.number(),
    projected: from.numberOrNull(),
    matched: from.number(),
    leftWaiting: from.number(),
  }),
};

export const AUDITED_TXS: Codec<readonly AuditedTx[]> = {
  write: (out, txs) =>
    out.list(txs, ({ hash, part }) => {
      out.hex(hash);
      out.choice(BLOCK_PARTS, part);
    }),
  read: (from) => from.list(() => ({ hash: from.hex(), part: from.choice(BLOCK_PARTS) })),
};
