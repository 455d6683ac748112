// Receives a webhook, and credits each deposit exactly once, when it is final.
//   WEBHOOK_SECRET=whsec_... ACCEPTED_TOKENS=0x...,0x... node examples/credit-deposits.js [PORT] [LEDGER_FILE]
// Outside a checkout, it needs `npm install standardwebhooks @photostructure/sqlite`.
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { DatabaseSync } from '@photostructure/sqlite';
import { Webhook, WebhookVerificationError } from 'standardwebhooks';

const [port = '8080', file = 'ledger.sqlite'] = process.argv.slice(2);
const { WEBHOOK_SECRET, ACCEPTED_TOKENS = '' } = process.env;
if (!WEBHOOK_SECRET) throw new Error("Set WEBHOOK_SECRET to the webhook's secret");
const webhook = new Webhook(WEBHOOK_SECRET);
// Any contract can log a transfer, so only the tokens named here are worth anything.
const accepted = new Set(ACCEPTED_TOKENS.toLowerCase().split(/[\s,]+/));

// The time-out lets it wait for a program that is reading the ledger.
const ledger = new DatabaseSync(file, { timeout: 5000 });
ledger.exec(`
  PRAGMA synchronous = FULL;
  CREATE TABLE IF NOT EXISTS credits (hash, position, account, token, token_id, amount, PRIMARY KEY (hash, position));
  CREATE TABLE IF NOT EXISTS gaps (details PRIMARY KEY);
`);

function credit({ tx, matched }) {
  // Messages can repeat, also under a new id. The primary key is what makes each credit happen once.
  const addCredit = ledger.prepare('INSERT OR IGNORE INTO credits VALUES (?, ?, ?, ?, ?, ?)');
  for (const [position, { executed, from, to, token, tokenId, amount }] of tx.transfers.entries()) {
    // A watched address also matches when it pays.
    if (!executed || !matched.includes(to)) continue;
    const objection = objectionTo(from, token, matched);
    if (objection) {
      console.log(`Skipped a transfer to ${to} in ${tx.hash}: ${objection}`);
      continue;
    }
    const { changes } = addCredit.run(tx.hash, position, to, token, tokenId, amount);
    if (changes > 0) console.log(`Credited ${to} with ${amount} ${token ? `of ${token}` : 'wei'} from ${tx.hash}`);
    else console.log(`Ignored a repeat of ${tx.hash}`);
  }
}

function objectionTo(from, token, matched) {
  // A sweep, or a payment to itself, moves money that has been credited already.
  if (matched.includes(from)) return 'it comes from a watched address';
  if (token !== null && !accepted.has(token.toLowerCase())) return `${token} is not in ACCEPTED_TOKENS`;
}

function reportGap(gap) {
  ledger.prepare('INSERT OR IGNORE INTO gaps VALUES (?)').run(JSON.stringify(gap));
  console.error(`Check the chain for deposits from ${gap.from} to ${gap.to}: ${gap.reason}`, ...gap.hashes);
}

const server = createServer(async (request, response) => {
  try {
    const { type, data } = webhook.verify(await text(request), request.headers);
    if (type === 'transaction.finalized') credit(data);
    if (type === 'gap') reportGap(data);
    // Only now that it is on disk. After any other answer, the message comes again.
    response.writeHead(204).end();
  } catch (error) {
    console.error(`Refused a message: ${error.message}`);
    response.writeHead(error instanceof WebhookVerificationError ? 401 : 500).end();
  }
});
server.listen(Number(port), '127.0.0.1', () => console.log(`Listening on http://127.0.0.1:${server.address().port}`));
