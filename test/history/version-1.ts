import { weightOf } from '../../src/events/index.js';
import { detailsOf } from '../../src/tx/index.js';
import { GWEI, signedTx } from '../support/txs.js';
import { hex, refOf, Story } from './story.js';

/** What fixtures/version-1 was given: `folded` is in its tables, and `journaled` only in its journal. */
export function storyOfVersion1() {
  const story = new Story(Date.UTC(2026, 0, 1));
  const txs = {
    final: signedTx('alice', { data: `0xa9059cbb${'00'.repeat(63)}01` }),
    outbid: signedTx('bob', { type: 0 }),
    mined: signedTx('bob', { maxFeePerGas: 20n * GWEI, value: 2n ** 200n }),
    queued: signedTx('carol', { type: 1, nonce: 9, to: null }),
    evicted: signedTx('dave', {
      type: 3,
      maxFeePerBlobGas: GWEI,
      blobVersionedHashes: [`0x01${hex('blob', 31).slice(2)}`],
    }),
    abandoned: signedTx('erin'),
    discarded: { ...signedTx('frank'), raw: null, unencoded: detailsOf(signedTx('frank')) },
    journaled: signedTx('grace'),
  };
  const { final, outbid, mined, queued, evicted, abandoned, discarded, journaled } = txs;
  const revision = { lap: 2, trail: [1, 2 ** 32 - 1], heardLap: 1, heardCode: 7, disputed: true, at: story.now };
  const sightings = [
    { source: 'a peer', at: story.now - 5, listed: 'queued' },
    { source: 'local', at: story.now, listed: null },
  ];

  const folded = [
    ...story.live([final]),
    story.pend([outbid, evicted, abandoned, discarded], { revision, knownAt: story.now - 1 }),
  ];
  story.now += 12_000;
  folded.push(
    story.pend([mined], { replaces: outbid }),
    story.tell([
      ['REPLACED', outbid, { replacedBy: mined }],
      ['QUEUED', queued, { status: 'queued', queuedAt: story.now }],
      ['SIGHTED', queued, { sightings }],
      ['EVICTED', evicted],
    ]),
    story.tell([], { abandoned: [abandoned.hash] }),
    story.drop([discarded]),
    story.mine([mined]),
    story.drop([outbid], { dropReason: 'REPLACED', spentIn: refOf(story.head) }),
  );
  return { story, txs, revision, folded, journaled: [story.pend([journaled])] };
}

/** What fixtures/version-1-receipts.hex is the packet of: the parts of a record that only receipts bring. */
export function receiptsOfVersion1() {
  const { told } = storyOfVersion1().story;
  const entry = told.find(({ event }) => event.kind === 'CONFIRMED');
  const { tx, inclusion } = entry.event.state;
  const transfers = ['NATIVE', 'ERC20', 'ERC721', 'ERC1155', 'UNKNOWN'].map((standard, index) => ({
    ...{ standard, token: index === 0 ? null : tx.to, from: tx.from, to: hex('customer', 20) },
    ...{ amount: 2n ** BigInt(60 * index), tokenId: index % 2 === 0 ? BigInt(index) : null },
  }));
  const state = { ...entry.event.state, inclusion: { ...inclusion, transfers }, lostTransfers: transfers.slice(3) };
  return ['RECEIPT', 'RECEIPT_LOST'].map((kind) => {
    const event = { ...entry.event, kind, state };
    return { ...entry, event, mark: { ...entry.mark, unread: 7 }, bytes: weightOf(event) };
  });
}

export function auditOfVersion1() {
  const parts = ['EXPECTED', 'UNEXPECTED', 'UNSEEN', 'LEFT_WAITING'];
  return {
    audit: {
      ...{ number: 7, hash: hex('audited'), time: 84_000, gasUsed: 63_000, gasLimit: 30_000_000, baseFee: 10n ** 9n },
      ...{ lowestTip: 0n, medianTip: 2n ** 70n, txCount: 3, seen: 2, projected: 5, matched: 1, leftWaiting: 4 },
    },
    txs: parts.map((part) => ({ hash: hex(part), part })),
  };
}
