import { join } from 'node:path';
import { DatabaseSync } from '@photostructure/sqlite';
import { getAddress } from 'ethers';
import { Webhook } from 'standardwebhooks';
import { expect, onTestFinished, test } from 'vitest';
import { Child, freePort, fundedWallet } from '../../scripts/devnet/index.js';
import { deployToken, tokenTransfer } from '../../scripts/devnet/token.js';
import { MempoolClient } from '../../src/client/index.js';
import { temporaryFolder } from '../node/support.js';
import { printed, root } from '../support/demo.js';
import { atHead, startLoneNode } from '../support/nodes.js';

const secretOf = (byte) => `whsec_${Buffer.alloc(32, byte).toString('base64')}`;
const secret = secretOf(1);

/** The example, with a ledger that outlasts its restarts. */
async function receiverOf(token = '') {
  const [port, file] = [await freePort(), join(temporaryFolder(), 'ledger.sqlite')];
  const env = { WEBHOOK_SECRET: secret, ACCEPTED_TOKENS: token };
  const receiver = {
    url: `http://127.0.0.1:${port}`,
    async start() {
      const child = new Child('the example', process.execPath, ['examples/credit-deposits.js', `${port}`, file], {
        cwd: root,
        env,
      });
      onTestFinished(() => child.stop());
      receiver.process = child;
      await printed(child, /^(Listening)/);
    },
    rows(query) {
      const ledger = new DatabaseSync(file, { readOnly: true, timeout: 10_000 });
      const rows = ledger.prepare(query).all();
      ledger.close();
      return rows.map(Object.values);
    },
    credits: () => receiver.rows('SELECT hash, account, token, amount FROM credits ORDER BY amount'),
  };
  await receiver.start();
  return receiver;
}

test('credit-deposits credits each real deposit once, when it is final', async () => {
  const { anvil, node } = await startLoneNode({ AdminToken: 'admin', WebhookAllow: '127.0.0.1', Confirmations: 2 });
  const client = new MempoolClient(node.url, { token: 'admin' });
  const [payer, customer, other] = [await fundedWallet(anvil), await fundedWallet(anvil), await fundedWallet(anvil)];
  const [token, worthless] = [await deployToken(payer), await deployToken(payer)];
  await anvil.mine();
  const receiver = await receiverOf(token);
  const to = getAddress(customer.address);
  await client.addToList('customers', [to, other.address]);
  await client.putWebhook('deposits', receiver.url, { filter: { list: 'customers' }, secret });
  const start = new Date();

  const ether = await payer.send({ to, value: 1n });
  const tokens = await payer.send(tokenTransfer(token, to, 2n));
  await payer.send(tokenTransfer(worthless, to, 3n));
  await payer.send(tokenTransfer(token, to, 10n ** 31n));
  await customer.send({ value: 4n });
  await customer.send({ to, value: 6n });
  await other.send({ to, value: 7n });
  await anvil.mine();
  await atHead(anvil, node);
  await expect.poll(() => client.webhooks()).toMatchObject([{ behindBy: null }]);
  expect(receiver.credits()).toEqual([]);
  await anvil.mine();
  const expected = [
    [ether.hash, to, null, '1'],
    [tokens.hash, to, token, '2'],
  ];
  await expect.poll(receiver.credits).toEqual(expected);
  await expect.poll(() => receiver.process.output.match(/comes from a watched address/g)).toHaveLength(2);
  expect(receiver.process.output).toContain(`${worthless} is not in ACCEPTED_TOKENS`);

  await receiver.process.kill();
  await receiver.start();
  await client.rewindWebhook('deposits', start);
  const last = await payer.send({ to, value: 5n });
  await anvil.mine(2);
  await printed(receiver.process, new RegExp(`^Credited ${to} with 5 (wei) from ${last.hash}`));
  await expect.poll(() => client.webhooks()).toMatchObject([{ behindBy: null }]);
  expect(receiver.credits()).toEqual([...expected, [last.hash, to, null, '5']]);
  expect(receiver.process.lines.filter((line) => line.startsWith('Credited'))).toHaveLength(1);
});

test('credit-deposits refuses a forgery, waits for the receipt, and reports a gap', async () => {
  const receiver = await receiverOf();
  const post = async (type, data, key = secret) => {
    const [body, now] = [JSON.stringify({ type, data }), new Date()];
    const headers = {
      'webhook-id': 'a',
      'webhook-timestamp': `${Math.floor(now / 1000)}`,
      'webhook-signature': new Webhook(key).sign('a', now, body),
    };
    return (await fetch(receiver.url, { method: 'POST', headers, body })).status;
  };
  const deposit = (executed) => {
    const transfer = { token: null, to: '0xb', amount: '1', tokenId: null, executed };
    return { matched: ['0xb'], tx: { hash: '0xa', transfers: [transfer, transfer] } };
  };

  expect(await post('transaction.finalized', deposit(true), secretOf(2))).toBe(401);
  expect(await post('transaction.confirmed', deposit(true))).toBe(204);
  expect(await post('transaction.finalized', deposit(false))).toBe(204);
  expect(receiver.credits()).toEqual([]);
  for (const _ of ['first', 'repeat']) await post('transaction.finalized', deposit(true));
  expect(receiver.credits()).toHaveLength(2);

  const gap = { from: '2026-01-31T09:00:00Z', to: '2026-01-31T10:00:00Z', reason: 'lost', hashes: ['0xc'] };
  expect(await post('gap', gap)).toBe(204);
  expect(receiver.rows('SELECT * FROM gaps')).toEqual([[JSON.stringify(gap)]]);
  expect(await printed(receiver.process, /from (\S+) to (\S+): lost 0xc$/)).toEqual([gap.from, gap.to]);
});
