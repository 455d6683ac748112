// Follows a payment until it is mined, under whichever hash that happens.
//   node examples/follow-speed-up.js [URL[,URL...]] [HASH]
import { MempoolClient } from 'mempool-mesh/client';

const [urls = 'http://127.0.0.1:7000', hash] = process.argv.slice(2);
const client = new MempoolClient(urls.split(','), { token: process.env.API_TOKEN });

const { tx: first, cursor } = hash ? await find(hash) : await nextSpeedUp();
console.log(`Following ${first.hash}, nonce ${first.nonce} of ${first.from}`);
if (first.replacedBy) console.log(`It has been replaced by ${first.replacedBy}`);

// A speed-up has a new hash but the same sender and nonce, so those are what to follow.
const filter = { from: [first.from], nonce: first.nonce };
for await (const { kind, tx, replacement } of client.events({ filter, after: cursor })) {
  if (kind === 'REPLACED') console.log(`${tx.hash} was replaced by ${replacement.hash} (${replacement.kind})`);
  else if (kind === 'CONFIRMED') console.log(`${tx.hash} was mined in block ${tx.inclusion.blockNumber}`);
  else console.log(`${tx.hash} is ${kind}, with a tip of ${tx.maxPriorityFeePerGas} wei`);
  if (kind === 'CONFIRMED' || tx.dropReason === 'NONCE_USED') break;
}

/** The page's cursor leaves no gap between the look-up and the stream. */
async function find(hash) {
  const { items, eventCursor } = await client.txs({ filter: { hash: [hash] } });
  if (items.length === 0) throw new Error(`${hash} is neither pending nor queued`);
  return { tx: items[0], cursor: eventCursor };
}

/** With no hash given, waits for someone to speed a transaction up. */
async function nextSpeedUp() {
  for await (const event of client.events({ kinds: ['REPLACED'] })) {
    if (event.replacement.kind === 'SPEEDUP') return event;
  }
}
