import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { CLI, freePort, fundedWallet, GWEI } from '../../scripts/devnet/index.js';
import { deployToken, tokenTransfer } from '../../scripts/devnet/token.js';
import { readWatchFlags } from '../../src/commands/watch-flags.js';
import { startNode } from '../../src/index.js';
import { scriptedNode } from '../client/scripted-node.js';
import { command, outcomeOf, statOf, temporaryFolder, useAnvil } from '../node/support.js';
import { address } from '../support/txs.js';

describe('its flags', () => {
  const read = (line) => readWatchFlags({ args: line.split(' '), environment: {}, cwd: '.' });
  const [a, b] = [address('a'), address('b')];

  test('become a filter', () => {
    const lists = `--from ${a},${b} --to ${a} --to ${b} --address ${a} --party ${b} --token ${a} --list big.ones --selector 0xA9059CBB --type 0,4 --kind pending,DROPPED`;
    const bounds = '--nonce 7 --min-value 1.5eth --max-value 9007199254740993 --min-tip 0.1gwei --min-sources 2';
    expect(read(`${lists} ${bounds} --url localhost:1,localhost:2 --json`)).toEqual({
      urls: ['http://localhost:1/', 'http://localhost:2/'],
      isJson: true,
      kinds: ['PENDING', 'DROPPED'],
      filter: {
        from: [a, b],
        to: [a, b],
        address: [a],
        party: [b],
        token: [a],
        list: 'big.ones',
        selector: ['0xa9059cbb'],
        type: [0, 4],
        nonce: '7',
        minValue: '1500000000000000000',
        maxValue: '9007199254740993',
        minTip: '100000000',
        minSources: 2,
      },
    });
  });

  test.each([
    ['--from 0x12', 'A value from --from is "0x12"; it must be an address: 0x and 40 hex digits.'],
    ['--from=', 'A value from --from is ""'],
    ['--kind mined', 'it must be QUEUED, PENDING'],
    ['--min-value 1.5', 'it must be whole wei, or an amount such as'],
    ['--min-tip 2btc', 'it must be whole wei, or an amount such as'],
    ['--token SECRET', 'is "…"; it must be a token contract'],
    ['--list a --list b', 'takes one watch list'],
    ['--form 0x12', 'the nearest is --from.'],
  ])('%s is refused', (line, message) => expect(() => read(line)).toThrow(message));
});

test('it says once why it is waiting for a node that is not ready', async () => {
  const node = await scriptedNode({
    onSubscribe(session, count) {
      if (count > 2) return;
      session.cursor = null;
      session.socket.close(1013, 'UNAVAILABLE: no Ethereum node');
    },
  });
  const child = command(['watch', '--url', node.url]);
  await expect
    .poll(() => child.lines)
    .toEqual([`Waiting for ${node.url}: UNAVAILABLE: no Ethereum node`, `Watching ${node.url}`]);
});

describe('against a node', () => {
  const anvil = useAnvil();
  const env = { API_TOKEN: 'token' };
  const dataDir = temporaryFolder(afterAll);
  let node;

  beforeAll(async () => {
    node = await startNode({
      rpcUrl: anvil.url,
      dataDir,
      port: 0,
      memPoolPollingPeriod: 50,
      apiToken: 'token',
      logLevel: 'silent',
    });
    await vi.waitUntil(async () => (await statOf(node.url)).healthy, { timeout: 60_000 });
  });
  afterAll(() => node?.stop());

  async function watch(...args) {
    const child = command(['watch', '--url', node.url, ...args], { env });
    await child.waitFor((line) => line === `Watching ${node.url}` || undefined);
    return { child, events: () => child.lines.slice(1) };
  }

  test('it prints the events that match, as lines or as JSON, until it is interrupted', async () => {
    const [wallet, other] = [await fundedWallet(anvil), await fundedWallet(anvil)];
    const [lines, json] = await Promise.all([
      watch('--from', wallet.address, '--kind', 'pending,replaced,confirmed'),
      watch('--json', '--min-value', '1eth', '--kind', 'confirmed'),
    ]);

    await other.send();
    const slow = await wallet.send({ nonce: 0, value: 15n * 10n ** 17n });
    await expect.poll(lines.events).toHaveLength(1);
    expect(lines.events()[0]).toMatch(
      new RegExp(`^\\d\\d:\\d\\d:\\d\\d PENDING   ${slow.hash} 0x\\w{4}…\\w{4} #0 → 0x0000…dEaD 1.5 ETH, tip 1 gwei$`),
    );
    const fast = await wallet.send({
      nonce: 0,
      value: 15n * 10n ** 17n,
      maxFeePerGas: 20n * GWEI,
      maxPriorityFeePerGas: 2n * GWEI,
    });
    await expect
      .poll(lines.events)
      .toContainEqual(expect.stringMatching(`REPLACED  ${slow.hash} .* replaced by ${fast.hash} \\(speedup\\)$`));
    await anvil.mine(1);
    await expect.poll(() => lines.events()[3]).toMatch(new RegExp(`CONFIRMED ${fast.hash} .*, in block 1$`));
    await expect
      .poll(() => json.events().map((line) => JSON.parse(line)))
      .toMatchObject([{ kind: 'CONFIRMED', tx: { hash: fast.hash } }]);

    lines.child.signal('SIGINT');
    expect(await lines.child.exited).toMatchObject({ code: 0 });
    expect(lines.events()).toHaveLength(4);
  });

  test('it shows a token transfer to a party, and calls it moved only once it is mined', async () => {
    const [wallet, payee] = [await fundedWallet(anvil), `0x${'12'.repeat(20)}`];
    const token = await deployToken(wallet);
    await anvil.mine(1);
    const { events } = await watch('--party', payee, '--token', token);
    const transfer = `250 of ${token.slice(0, 6)}…${token.slice(-4)} from 0x\\w{4}…\\w{4} to 0x1212…1212$`;

    await wallet.send({ to: payee });
    const { hash } = await wallet.send(tokenTransfer(token, payee, 250n));
    await expect.poll(events).toEqual([expect.stringMatching(`PENDING   ${hash} .*, asks to move ${transfer}`)]);
    await anvil.mine(1);
    await expect.poll(() => events()[1]).toMatch(new RegExp(`CONFIRMED ${hash} .*, moved ${transfer}`));
  });

  test('it ends quietly when its reader goes away', async () => {
    const child = spawn(process.execPath, [CLI, 'watch', '--url', node.url], { env });
    onTestFinished(() => void child.kill());
    await once(child.stderr, 'data');
    child.stdout.destroy();
    const exited = once(child, 'exit');
    await (await fundedWallet(anvil)).send();
    expect(await exited).toEqual([0, null]);
  });

  test('it ends with one line if it is refused, or finds no node', async () => {
    const [refused, absent] = await Promise.all([
      outcomeOf(['watch', '--url', node.url]),
      outcomeOf(['watch', '--url', `127.0.0.1:${await freePort()}`]),
    ]);
    expect(refused).toMatchObject({ code: 1, lines: [expect.stringMatching(/^mempool-mesh: .*token/i)] });
    expect(absent).toMatchObject({ code: 1, lines: [expect.stringMatching(/^mempool-mesh: .*ECONNREFUSED/)] });
  });
});
