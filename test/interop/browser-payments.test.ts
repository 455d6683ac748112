import { getAddress, parseEther, parseUnits, toQuantity } from 'ethers';
import { expect, onTestFinished, test } from 'vitest';
import { fundedWallet, GWEI, NodeProcess, RpcProxy, startAnvil, Wallet } from '../../scripts/devnet/index.js';
import { deployExchange, deployToken, swap, tokenTransfer } from '../../scripts/devnet/token.js';
import { shortHex } from '../../web/dashboard/format.js';
import { DEARER, expectState, PROMPT, startLoneNode, stateOf, withholdReceipts } from '../support/nodes.js';
import { card, overflowing, PHONE, steps, textOf, textsOf, useBrowser, verdict } from '../web/browser.js';
import { CHAIN_ID, startGeths } from './geth-chain.js';

const open = useBrowser();

const BOB = `0x${'b0'.repeat(20)}`;
const DOLLARS = { symbol: 'USDX', decimals: 6 };
const DEAREST = { maxFeePerGas: 90n * GWEI, maxPriorityFeePerGas: 9n * GWEI };
const NEXT_BLOCK = 'Getting into the next block';

const short = (address) => shortHex(getAddress(address));
/** Anvil fills a block by fee cap, so the cap rises with the tip. */
const fees = (tipGwei) => ({ maxPriorityFeePerGas: tipGwei * GWEI, maxFeePerGas: tipGwei * GWEI + (9n * GWEI) / 10n });
const outcome = (page) => card(page, 'Outcome');
const moves = (page, name = 'Outcome') => card(page, name).getByRole('listitem');
const rows = (page, name) => card(page, name).locator('tbody tr');

/** The requests that the page makes for one of its queries from now on. */
function requestsFor(page, name) {
  const requests = [];
  page.on('request', (request) => request.postData()?.includes(`query ${name}`) && requests.push(request));
  return requests;
}

async function afterMore(requests, more) {
  const target = requests.length + more;
  await expect.poll(() => requests.length).toBeGreaterThanOrEqual(target);
}

/** A node on a chain where Alice holds a token, which was deployed in block 1. */
async function startPayer(settings = {}, name = DOLLARS) {
  const { anvil, node, proxy } = await startLoneNode(settings);
  const alice = await fundedWallet(anvil);
  const token = await deployToken(alice, name);
  await anvil.mine();
  const send = async (fields) => {
    const tx = await alice.send(fields);
    await expectState(node, tx, { pool: expect.any(String) });
    return tx;
  };
  const pay = (amount, fields = {}) => send({ ...tokenTransfer(token, BOB, parseUnits(amount, 6)), ...fields });
  const pageOf = ({ hash }, options?) => open(`${node.url}/#/tx/${hash}`, options);
  return { anvil, node, proxy, alice, token, send, pay, pageOf };
}

test('a payment that is sped up twice is waiting, and then went through in the last replacement', async () => {
  const { anvil, alice, token, pay, pageOf } = await startPayer();
  const slow = await pay('1250.5');
  const page = await pageOf(slow);
  const payment = `1,250.5 USDX ${short(token)} from ${short(alice.address)} to ${short(BOB)}`;
  await textOf(verdict(page)).toBe('The payment is waiting');
  await textsOf(moves(page)).toEqual([payment]);

  await pay('1250.5', { nonce: slow.nonce, ...DEARER });
  const fastest = await pay('1250.5', { nonce: slow.nonce, ...DEAREST });
  await outcome(page).getByTitle(fastest.hash).waitFor();
  await textOf(outcome(page)).toMatch(/is waiting.*replaced by a speed-up.*Expected block\s+2\s/s);

  await anvil.mine();
  await textOf(verdict(page)).toBe('The payment went through');
  await textsOf(moves(page)).toEqual([payment]);
  await textOf(outcome(page)).toMatch(new RegExp(`Moved.*${shortHex(fastest.hash)}.*Block\\s+2\\s.*Fee paid`, 's'));
  expect(await outcome(page).getByRole('link', { name: '2', exact: true }).getAttribute('href')).toBe('#/block/2');
  expect(await page.getByRole('main').innerText()).not.toContain('Dropped');
});

test('a cancel, another payment and a speed-up that reverts do not pass for the payment', async () => {
  const { anvil, alice, send, pay, pageOf } = await startPayer();
  const tooMuch = `1${'0'.repeat(30)}`;
  const [cancelled, changed, failed] = [await pay('1'), await pay('2'), await pay(tooMuch)];
  await send({ nonce: cancelled.nonce, to: alice.address, value: 0, ...DEARER });
  await pay('20', { nonce: changed.nonce, ...DEARER });
  const failing = await pay(tooMuch, { nonce: failed.nonce, ...DEARER });
  const page = await pageOf(cancelled);
  await textOf(verdict(page)).toBe('The payment is being cancelled');

  await anvil.mine();
  await textOf(outcome(page)).toMatch(/^The payment was cancelled.*Did not move\s+1 USDX/s);
  await textOf(outcome(await pageOf(changed))).toMatch(/^The payment was replaced.*Did not move\s+2 USDX/s);
  for (const tx of [failed, failing]) {
    await textOf(outcome(await pageOf(tx))).toMatch(/^The payment failed.*Did not move\s+1,000,.*Fee paid/s);
  }
});

test('when the originals are mined after all, the speed-up was not needed and the cancel came too late', async () => {
  const { anvil, node, alice, send, pay, pageOf } = await startPayer();
  const [slow, unwanted] = [await pay('1'), await pay('2')];
  const fast = await pay('1', { nonce: slow.nonce, ...DEARER });
  const cancel = await send({ nonce: unwanted.nonce, to: alice.address, value: 0, ...DEARER });
  for (const { hash } of [fast, cancel]) await anvil.rpc('anvil_dropTransaction', hash);
  for (const { raw } of [slow, unwanted]) await anvil.rpc('eth_sendRawTransaction', raw);
  await anvil.mine();
  await expectState(node, cancel, { dropReason: 'REPLACED' });

  const page = await pageOf(cancel);
  await textOf(verdict(page)).toBe('The cancel came too late: the payment went through');
  await textOf(outcome(page)).toMatch(/Moved\s+2 USDX.*Mined instead.*The original, with the same nonce/s);
  await textsOf(steps(page)).toContain('Sent as a cancel, to replace another');
  await textOf(steps(page).last()).toBe('The original was mined in block 2');

  await page.goto(`${node.url}/#/tx/${fast.hash}`);
  await textOf(outcome(page)).toMatch(/^The payment went through\s+This speed-up was not needed/);
  expect(await page.getByRole('main').innerText()).not.toContain('Replaced');

  await page.goto(`${node.url}/#/tx/${slow.hash}`);
  await textsOf(steps(page)).toContain('A speed-up was sent, and was not mined');
  await textOf(steps(page).first()).toBe('First seen by this node');
  expect(await page.getByRole('main').innerText()).not.toMatch(/Replaced|−/);
});

test('a payment that is dropped with its speed-up was dropped, until it is sent again', async () => {
  const { anvil, node, pay, pageOf } = await startPayer();
  const slow = await pay('1');
  const fast = await pay('1', { nonce: slow.nonce, ...DEARER });
  const page = await pageOf(slow);
  await textOf(card(page, NEXT_BLOCK)).toContain('Its tip is enough');

  // While the node takes the original to be held, it would lead again and be dropped alone.
  await expectState(node, slow, { sightings: [{ held: false }] });
  await anvil.rpc('anvil_dropTransaction', fast.hash);
  await anvil.mine();
  await textOf(outcome(page)).toMatch(/^The payment was dropped.*both this transaction and the one that outbid it/s);
  await textOf(steps(page).last()).toBe('Dropped');

  await pay('1', { nonce: slow.nonce, ...DEAREST });
  await textOf(verdict(page)).toBe('The payment is waiting');
  await textOf(steps(page).last()).toBe('Its replacement is waiting for a block');
  await anvil.mine();
  await textOf(verdict(page)).toBe('The payment went through');
  await textsOf(steps(page)).toContain('Dropped');
});

test('an approval without a limit, from a sender who has lost the ether for it, says both', async () => {
  const { proxy, alice, token, send, pageOf } = await startPayer();
  // As geth puts it.
  const error = { code: -38014, message: 'err: insufficient funds for gas * price + value: have 1 want 2' };
  proxy.onCall = ({ method }, forward) => (method === 'eth_simulateV1' ? { error } : forward());
  const page = await pageOf(
    await send({
      to: token,
      value: 0,
      gasLimit: 60_000,
      data: `0x095ea7b3${BOB.slice(2).padStart(64, '0')}${'f'.repeat(64)}`,
    }),
  );
  await textsOf(moves(page)).toEqual([
    `Any amount of token ${short(token)} to be taken from ${short(alice.address)} by ${shortHex(BOB)}`,
  ]);
  await textOf(card(page, 'What it would do')).toContain('Its sender cannot pay for it');
});

test('a token that calls itself ETH, in markup, is text beside its address, even after a failed look-up', async () => {
  const { token, pay, node } = await startPayer({}, { symbol: '<b>ETH</b>', decimals: 6 });
  const tx = await pay('3');
  const page = await open(`${node.url}/v1/stat`, { tolerate: /404/ });
  const json = { errors: [{ message: 'the look-up timed out', extensions: { code: 'TIMEOUT' } }] };
  await page.route('**/v1/graphql', (route) =>
    route.request().postData()?.includes('query Tokens') ? route.fulfill({ json }) : route.continue(),
  );
  await page.goto(`${node.url}/#/tx/${tx.hash}`);
  await textsOf(moves(page)).toEqual([expect.stringContaining(`3,000,000 raw units ${short(token)}`)]);

  await page.unrouteAll();
  await textsOf(moves(page)).toEqual([expect.stringContaining(`3 <b>ETH</b> ${short(token)}`)]);
  expect(await page.locator('main b').count()).toBe(0);
});

test('a transaction that misses the next block is told prices that get it in, unless no tip would', async () => {
  const { anvil, node, send, pageOf } = await startPayer();
  await anvil.rpc('evm_setBlockGasLimit', toQuantity(3 * 21_000));
  await anvil.mine();
  const crowd = await fundedWallet(anvil);
  for (let sent = 0; sent < 3; sent++) await expectState(node, await crowd.send(fees(5n)), { pool: 'pending' });
  const [cheap, behind, queued] = [await send(fees(1n)), await send(fees(1n)), await send({ nonce: 9 })];

  await textOf(card(await pageOf(queued), NEXT_BLOCK)).toMatch(/No tip would help.*missing nonce/s);
  await card(await pageOf(behind), NEXT_BLOCK)
    .getByTitle(cheap.hash)
    .waitFor();

  const page = await pageOf(cheap);
  await textOf(outcome(page)).toMatch(/Expected block\s+4\s+2 blocks from now/);
  await expect.poll(() => rows(page, NEXT_BLOCK).count()).toBe(2);
  const prices = await rows(page, NEXT_BLOCK).locator('strong').allInnerTexts();
  const [maxPriorityFeePerGas, maxFeePerGas] = prices.map((price) => parseUnits(price.replace(' Gwei', ''), 9));
  expect(maxPriorityFeePerGas).toBeGreaterThan(5n * GWEI);
  const again = await send({ nonce: cheap.nonce, maxPriorityFeePerGas, maxFeePerGas });
  await textOf(card(await pageOf(again), NEXT_BLOCK)).toContain('Its tip is enough');
  await anvil.mine();
  await textOf(verdict(page)).toBe('The payment went through');
});

test('on geth, a waiting transaction shows what it would move or why it would fail, asked once a block', async () => {
  let geth;
  const alice = new Wallet({ chainId: CHAIN_ID, rpc: (...call) => geth.rpc(...call) });
  const chain = await startGeths(1, [alice.address]);
  [geth] = chain.geths;
  const token = await deployToken(alice, DOLLARS);
  const exchange = await deployExchange(alice, token);
  await alice.send(tokenTransfer(token, exchange, 10n ** 12n));
  await chain.mine(geth);
  const node = await NodeProcess.start({ RPCUrl: geth.url, NetworkingEnabled: false, ...PROMPT });
  onTestFinished(() => node.stop());

  // Geth takes these tips, and never mines them.
  const unmined = { maxPriorityFeePerGas: 1n };
  const buy = await alice.send({ ...swap(exchange, token, alice.address, parseEther('2')), ...unmined });
  const overdraft = await alice.send({ ...tokenTransfer(token, BOB, 10n ** 31n), ...unmined });
  const page = await open(`${node.url}/#/tx/${buy.hash}`);
  await textsOf(moves(page, 'What it would do')).toEqual([
    `2 ETH from ${short(alice.address)} to ${short(exchange)}`,
    `5,000 USDX ${short(token)} from ${short(exchange)} to ${short(alice.address)}`,
  ]);

  const simulations = requestsFor(page, 'Simulate');
  await afterMore(requestsFor(page, 'Story'), 2);
  await chain.mine(geth);
  await textOf(card(page, 'What it would do')).toContain('state of block 2');
  expect(simulations).toHaveLength(1);

  await page.goto(`${node.url}/#/tx/${overdraft.hash}`);
  await textOf(card(page, 'What it would do')).toMatch(/It would fail.*transfer amount exceeds balance/s);
});

test('an Ethereum node that cannot simulate costs the page one calm line', async () => {
  const { proxy, pay, pageOf } = await startPayer();
  const error = { code: -32601, message: 'the method eth_simulateV1 does not exist/is not available' };
  proxy.onCall = ({ method }, forward) => (method === 'eth_simulateV1' ? { error } : forward());
  const page = await pageOf(await pay('1'));
  await textOf(card(page, 'What it would do')).toMatch(/This node cannot try it out.*eth_simulateV1/s);
  await textOf(verdict(page)).toBe('The payment is waiting');
  expect(await page.locator('.banner').count()).toBe(0);
});

test('a payment whose receipt is late is not said to have gone through until it comes', async () => {
  const { anvil, proxy, pay, pageOf } = await startPayer();
  const page = await pageOf(await pay('1'));
  const release = withholdReceipts(proxy);
  await anvil.mine();
  await textOf(verdict(page)).toBe('Mined, with an unknown result');
  release();
  await textOf(verdict(page)).toBe('The payment went through');
});

test('a reorg takes back "went through", and stays in the timeline', async () => {
  const { anvil, node, pay, pageOf } = await startPayer();
  const tx = await pay('1');
  await anvil.mine();
  const page = await pageOf(tx);
  await textOf(verdict(page)).toBe('The payment went through');

  await anvil.rpc('anvil_reorg', 1, []);
  await anvil.mine();
  await textsOf(steps(page)).toContain('Mined in block 2, which a reorg removed');
  await textOf(verdict(page)).toBe('The payment was dropped');
  const payee = await open(`${node.url}/#/address/${BOB}`);
  await textsOf(rows(payee, 'History')).toEqual([expect.stringMatching(/^Dropped .* In \S+ 1 USDX/)]);

  await anvil.rpc('eth_sendRawTransaction', tx.raw);
  await anvil.mine();
  await textOf(verdict(page)).toBe('The payment went through');
  await textsOf(steps(page)).toEqual(expect.arrayContaining(['Dropped for a time', 'Mined in block 4']));
  await textsOf(rows(payee, 'History')).toEqual([expect.stringMatching(/^Confirmed block 4 .* \+1 USDX/)]);
});

test('after a restart a final payment is told from history, with its wait and its fee, and not polled', async () => {
  const { anvil, node, pay, pageOf } = await startPayer({ Confirmations: 2 });
  const slow = await pay('7');
  const fast = await pay('7', { nonce: slow.nonce, ...DEARER });
  await anvil.mine(3);
  await expectState(node, fast, { inclusion: { final: true } });
  await node.restart();

  const page = await pageOf(slow);
  await textOf(verdict(page)).toBe('The payment went through');
  await textOf(steps(page).first()).toMatch(/^First seen by/);
  const { gasUsed, effectiveGasPrice } = await anvil.rpc('eth_getTransactionReceipt', fast.hash);
  const fee = (BigInt(gasUsed) * BigInt(effectiveGasPrice)).toLocaleString('en-US');
  await outcome(page).getByTitle(`${fee} wei`).waitFor();

  const stories = requestsFor(page, 'Story');
  await afterMore(requestsFor(page, 'Snapshot'), 3);
  expect(stories).toEqual([]);
});

test('with history off, an older payment is told from the chain, and a failed look-up claims nothing', async () => {
  const anvil = await startAnvil();
  onTestFinished(() => anvil.stop());
  const alice = await fundedWallet(anvil);
  const { hash } = await alice.send(tokenTransfer(await deployToken(alice, DOLLARS), BOB, 4_000_000n));
  await anvil.rpc('anvil_mine', 200);
  const proxy = await RpcProxy.start(anvil);
  onTestFinished(() => proxy.stop());
  const node = await NodeProcess.start({ RPCUrl: proxy.url, HistoryEnabled: false, NetworkingEnabled: false });
  onTestFinished(() => node.stop());

  const { onCall } = proxy;
  const error = { code: -32000, message: 'transaction indexing is in progress' };
  proxy.onCall = ({ params }, forward) => (params[0] === hash ? { error } : forward());
  const page = await open(`${node.url}/#/tx/${hash}`);
  await textOf(page.getByRole('main')).toContain('does not prove that it was never mined');

  proxy.onCall = onCall;
  await textOf(outcome(page)).toMatch(/^The payment went through.*Moved\s+4 USDX.*Block\s+1\s.*Fee paid/s);
  await textOf(steps(page).first()).toBe('No record of its wait');

  await outcome(page).getByTitle(getAddress(BOB)).click();
  await textOf(card(page, 'History')).toMatch(/Kept since .*Anything earlier may be missing.*No past transaction/s);
});

test('an evicted transaction is shown from history, with its fate left open', async () => {
  const { anvil, node } = await startLoneNode({ PendingPoolSize: 1 });
  const cheap = await (await fundedWallet(anvil)).send();
  await expectState(node, cheap, { pool: 'pending' });
  await (await fundedWallet(anvil)).send(DEARER);
  await expect.poll(() => stateOf(node, cheap)).toBeNull();

  const page = await open(`${node.url}/#/tx/${cheap.hash}`);
  await textOf(outcome(page)).toMatch(/^Its fate is unknown\s+This node's pool was full/);
  await anvil.mine();
  await textOf(verdict(page)).toBe('The payment went through');
});

test("an address's page lists a token payment to it while it waits and afterwards, a row for each", async () => {
  const { anvil, node, alice, token, pay } = await startPayer();
  await pay('12.5');
  const page = await open(`${node.url}/#/address/${BOB}`);
  const fromAlice = `In ${short(alice.address)}`;
  await textsOf(rows(page, 'Incoming')).toEqual([expect.stringContaining(`${fromAlice} 12.5 USDX ${short(token)}`)]);

  await pay(`1${'0'.repeat(30)}`);
  await anvil.mine();
  await textsOf(rows(page, 'History')).toEqual([
    expect.stringMatching(`^Reverted block 2 .* ${fromAlice} nothing paid$`),
    expect.stringMatching(`^Confirmed block 2 .*\\d\\d:\\d\\d:\\d\\d ${fromAlice} \\+12.5 USDX ${short(token)}$`),
  ]);
  await expect.poll(() => card(page, 'Incoming').count()).toBe(0);

  await rows(page, 'History').last().getByTitle(getAddress(alice.address)).click();
  await textsOf(rows(page, 'History')).toEqual([
    expect.stringMatching(/^Reverted .* nothing paid 0\.0\d+ ETH$/),
    expect.stringMatching(`Out ${short(BOB)} −12.5 USDX ${short(token)} 0\\.0\\d+ ETH$`),
    expect.stringContaining('Out new contract 0 ETH'),
  ]);
});

test("an address's history is paged without gaps or repeats, and an older page keeps still", async () => {
  const { anvil, node, alice, send } = await startPayer();
  const sent = [];
  while (sent.length < 60) sent.unshift((await alice.send({ to: BOB })).hash);
  await anvil.mine();
  const page = await open(`${node.url}/#/address/${BOB}`);
  const hashes = () =>
    rows(page, 'History')
      .locator('a[href^="#/tx/"]')
      .evaluateAll((links) => links.map(({ title }) => title));
  const turn = (name) => card(page, 'History').getByRole('button', { name }).click();
  await expect.poll(hashes).toEqual(sent.slice(0, 25));
  await turn('Next page');
  await expect.poll(hashes).toEqual(sent.slice(25, 50));

  const latest = await send({ to: BOB });
  await card(page, 'Incoming').waitFor();
  await anvil.mine();
  await card(page, 'Incoming').waitFor({ state: 'detached' });
  expect(await hashes()).toEqual(sent.slice(25, 50));
  await turn('Next page');
  await expect.poll(hashes).toEqual(sent.slice(50));
  expect(await card(page, 'History').getByRole('button', { name: 'Next page' }).isDisabled()).toBe(true);

  await turn('Previous page');
  await turn('Previous page');
  await expect.poll(hashes).toEqual([latest.hash, ...sent.slice(0, 24)]);
});

test('a huge amount of a token with a long symbol fits a phone, with its address in sight', async () => {
  const { anvil, node, alice, token, send, pageOf } = await startPayer({}, { symbol: 'W'.repeat(20), decimals: 0 });
  await send(tokenTransfer(token, BOB, 123_456n));
  await anvil.mine();
  const page = await pageOf(await send(tokenTransfer(token, BOB, 2n ** 256n - 1n)), PHONE);
  await textOf(outcome(page)).toMatch(/115,792,089,.*,935\s+W{20}/);
  expect(await overflowing(page)).toEqual([]);

  await page.goto(`${node.url}/#/address/${alice.address}`);
  await textOf(card(page, 'Outgoing')).toContain('1.16e77');
  await textOf(card(page, 'History')).toContain('123,456');
  expect(await overflowing(page)).toEqual([]);
  const cutOff = await page
    .locator('td:has(.contract)')
    .evaluateAll((cells) => cells.map((cell) => cell.scrollWidth > cell.clientWidth));
  expect(cutOff).toEqual([false, false]);
});
