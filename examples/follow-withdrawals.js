// Follows a hot wallet's withdrawals until each has a final outcome. It can be stopped at any moment and run again.
//   node examples/follow-withdrawals.js [URL[,URL...]] [FILE]
// FILE stands in for your database. docs/guides/follow-a-withdrawal.md has one, and explains the rules.
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { MempoolClient } from 'mempool-mesh/client';

const [urls = 'http://127.0.0.1:7000', file = 'withdrawals.json'] = process.argv.slice(2);
const client = new MempoolClient(urls.split(','), { token: process.env.API_TOKEN });
const state = JSON.parse(readFileSync(file, 'utf8'));

const same = (a, b) => a?.toLowerCase() === b?.toLowerCase();
const open = () => state.withdrawals.filter(({ outcome }) => !outcome);

for (const withdrawal of state.withdrawals) if (withdrawal.alert) alert(withdrawal, withdrawal.alert);

while (open().length > 0) {
  try {
    await follow();
  } catch (error) {
    if (error.code !== 'CURSOR_EXPIRED') throw error;
    console.log(`Events may be missing, so each open withdrawal will be looked up: ${error.message}`);
    state.cursor = undefined;
  }
}
console.log('Every withdrawal has its outcome.');

async function follow() {
  const events = client.events({
    // With `party`, an event that came before its receipt comes again with it.
    filter: { from: [state.wallet], party: [state.wallet] },
    after: state.cursor,
    onStatus: ({ connected, url }) => console.log(connected ? `Connected to ${url}` : `Cannot use ${url}`),
  });
  // The stream comes first, so that nothing falls between it and the look-ups.
  await events.ready;
  // A withdrawal that is new to the file may have been settled before the cursor.
  await lookUp(open().filter(({ lookedUp }) => !state.cursor || !lookedUp));
  save(events.cursor);
  if (open().length === 0) return events.close();

  // The cursor moves on while the wallet is quiet. No event is half handled when this runs, since `handle` never waits.
  const timer = setInterval(() => save(events.cursor), 10_000);
  try {
    for await (const event of events) {
      handle(event);
      save(events.cursor);
      if (open().length === 0) break;
    }
  } finally {
    clearInterval(timer);
  }
}

async function lookUp(withdrawals) {
  const { nextNonce } = await client.account(state.wallet);
  for (const withdrawal of withdrawals) {
    const tx = await client.txAt(state.wallet, withdrawal.nonce);
    if (tx) settle(withdrawal, tx);
    else if (withdrawal.nonce < Number(nextNonce)) alert(withdrawal, 'no known transaction used its nonce');
    withdrawal.lookedUp = true;
  }
}

function handle({ kind, tx, replacement }) {
  const withdrawal = state.withdrawals.find(({ nonce }) => String(nonce) === tx.nonce);
  if (!withdrawal) return;
  const detail = { REPLACED: replacement?.kind, DROPPED: tx.dropReason }[kind];
  console.log(`Nonce ${tx.nonce}: ${kind} ${tx.hash}${detail ? ` (${detail})` : ''}`);

  if (kind === 'FINALIZED') settle(withdrawal, tx);
  if (kind === 'DROPPED' && tx.dropReason === 'NONCE_USED') alert(withdrawal, 'no known transaction used its nonce');
  if (kind === 'REORGED' && withdrawal.outcome) alert(withdrawal, 'a reorg was reported after its outcome');
}

function settle(withdrawal, tx) {
  // A repeat changes nothing, and a transaction without its receipt proves nothing.
  if (withdrawal.outcome || !tx.inclusion?.final || tx.inclusion.success === null) return;
  Object.assign(withdrawal, { outcome: outcomeOf(withdrawal, tx), hash: tx.hash, alert: undefined });
  console.log(`Nonce ${tx.nonce} is settled: ${withdrawal.outcome}`);
}

function outcomeOf({ to, token, amount }, tx) {
  if (!tx.inclusion.success) return 'reverted';
  const pays = (one) => same(one.from, tx.from) && same(one.to, to) && same(one.token, token) && one.amount === amount;
  if (tx.transfers.some((transfer) => transfer.executed && pays(transfer))) return 'paid';
  return tx.to === tx.from && tx.input === '0x' && tx.transfers.length === 0 ? 'cancelled' : 'unexpected';
}

/** It is saved with the cursor, and printed at every start until someone removes it. */
function alert(withdrawal, reason) {
  withdrawal.alert = reason;
  console.error(`Nonce ${withdrawal.nonce} needs a person: ${reason}`);
}

/** The outcomes and the cursor are stored together or not at all, as one database transaction would store them. */
function save(cursor) {
  state.cursor = cursor;
  writeFileSync(`${file}.new`, `${JSON.stringify(state, null, 2)}\n`, { flush: true });
  renameSync(`${file}.new`, file);
}
