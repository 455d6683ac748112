import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DuckDBInstance } from '@duckdb/node-api';
import { describe, expect, test } from 'vitest';
import { detailsOf } from '../../src/tx/index.js';
import { DAY, folder, hex, madeUpTx, onDisk, Story } from '../history/support.js';
import { address, GWEI, sign, signedTx } from '../support/txs.js';

const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
const DATE = '2026-03-05';
const START = Date.parse(DATE);

function run(cwd, ...args) {
  let child;
  const ended = new Promise((resolve) => {
    child = execFile(process.execPath, [CLI, 'export', ...args], { cwd, env: {} }, (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, stdout, stderr }),
    );
  });
  return Object.assign(ended, { child });
}

async function duck(query) {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  try {
    return (await connection.runAndReadAll(query)).getRowObjectsJS();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

async function node(write) {
  const [cwd, story] = [folder(), new Story(START)];
  const history = await onDisk(join(cwd, '.mempool-mesh'));
  await history.store.write(write(story), '');
  return { cwd, history, story };
}

const seenBy = (...sightings) => ({ sightings: sightings.map(([source, at]) => ({ source, at, listed: 'pending' })) });

test("beside a running node, it writes a day in mempool-dumpster's formats", async () => {
  const callFields = { data: '0xa9059cbb00ff', value: 2n ** 200n, nonce: 7 };
  const [call, creation] = [signedTx('alice', callFields), signedTx('bob', { type: 0, to: null, chainId: 0 })];
  const [before, after, late, unseen] = ['before', 'after', 'late', 'unseen'].map((name) => signedTx(name));
  const unencoded = madeUpTx('odd', { raw: null, unencoded: detailsOf(call) });
  const { cwd } = await node((story) => {
    const inputs = [
      story.pend([before], seenBy(['local', START - 1])),
      story.pend([after], seenBy(['local', START + DAY])),
    ];
    inputs.push(story.pend([creation], seenBy(['local', START + 500])));
    inputs.push(story.pend([call], seenBy(['local', START + 900], ['a, "peer"', START])));
    inputs.push(
      story.pend([late], seenBy(['local', START + 16_000])),
      story.pend([unencoded], seenBy(['local', START + 600])),
    );
    story.now += 4000;
    return [...inputs, story.mine([call, late, unseen])];
  });

  const { status, stdout, stderr } = await run(cwd, DATE, '--out', 'out/files');
  const [parquet, csv] = [`${DATE}.parquet`, `${DATE}_sourcelog.csv`].map((name) => join(cwd, 'out/files', name));
  expect({ status, stdout }).toEqual({ status: 0, stdout: `${parquet}: 3 transactions\n${csv}: 5 sightings\n` });
  expect(stderr).toContain('Read 4 transactions (100%)');
  expect(stderr).toMatch(/Left out .* before they were first seen: 1\./);
  expect(stderr).toMatch(/With an empty rawTx.*: 1\./);
  expect(stderr).toContain(`${DATE} is only partly kept. The history ends at ${DATE}T00:00:04.000Z`);

  const rows = await duck(`SELECT * REPLACE ('0x' || lower(hex(rawTx)) AS rawTx) FROM '${parquet}'`);
  expect(Object.entries(rows[0])).toEqual(
    Object.entries({
      timestamp: new Date(START),
      hash: call.hash,
      chainId: '31337',
      txType: 2n,
      from: call.from,
      to: address('shop'),
      value: String(2n ** 200n),
      nonce: '7',
      gas: '21000',
      gasPrice: String(10n * GWEI),
      gasTipCap: String(GWEI),
      gasFeeCap: String(10n * GWEI),
      dataSize: 6n,
      data4Bytes: '0xa9059cbb',
      sources: ['a, "peer"', 'local'],
      includedAtBlockHeight: 1n,
      includedBlockTimestamp: new Date(START + 4000),
      inclusionDelayMs: 4000n,
      rawTx: sign('alice', callFields).serialized,
    }),
  );
  const unmined = { includedAtBlockHeight: 0n, includedBlockTimestamp: new Date(0), inclusionDelayMs: 0n };
  expect(rows.slice(1)).toMatchObject([
    { hash: creation.hash, chainId: '0', txType: 0n, to: '', dataSize: 0n, data4Bytes: '', ...unmined },
    { hash: unencoded.hash, rawTx: '0x' },
  ]);
  expect(await duck(`SELECT DISTINCT compression FROM parquet_metadata('${parquet}')`)).toEqual([
    { compression: 'GZIP' },
  ]);

  const sighting = (after, { hash }, source = 'local') => ({ timestamp_ms: BigInt(START + after), hash, source });
  expect(await duck(`FROM read_csv('${csv}', types = {hash: 'VARCHAR'})`)).toEqual([
    sighting(0, call, 'a, "peer"'),
    sighting(500, creation),
    sighting(600, unencoded),
    sighting(900, call),
    sighting(16_000, late),
  ]);
});

test('a large day has several row groups, and an interrupted export leaves nothing', async () => {
  const body = signedTx('alice', { data: `0x${'ab'.repeat(5000)}` });
  const txs = Array.from({ length: 4000 }, (_, index) => ({ ...body, hash: hex(index) }));
  const { cwd, history } = await node((story) => [
    story.pend(txs.slice(0, 3000)),
    story.pend(txs.slice(3000), seenBy(['local', START + 1])),
  ]);
  await history.store.tx(body.hash);
  await history.stop();

  const interrupted = run(cwd, DATE, '--out', 'out');
  interrupted.child.stderr.once('data', () => interrupted.child.kill('SIGINT'));
  expect(await interrupted).toMatchObject({ status: 1, stderr: expect.stringContaining('interrupted') });
  expect(readdirSync(join(cwd, 'out'))).toEqual([]);

  expect((await run(cwd, '--date', DATE)).status).toBe(0);
  const parquet = join(cwd, `${DATE}.parquet`);
  expect((await duck(`SELECT hash FROM '${parquet}'`)).map(({ hash }) => hash)).toEqual(txs.map(({ hash }) => hash));
  expect(await duck(`SELECT num_row_groups FROM parquet_file_metadata('${parquet}')`)).toEqual([
    { num_row_groups: 2n },
  ]);
});

test('it takes DataDir from .env, tells of a stop, and replaces files only when told to', async () => {
  const { cwd: home, history } = await node((story) => {
    const first = story.pend([signedTx('alice')]);
    Object.assign(story, { run: 'bbbbbbbbbbbb', now: START + DAY / 2 });
    return [first, story.pend([signedTx('bob')])];
  });
  await history.stop();
  const cwd = folder();
  writeFileSync(join(cwd, '.env'), `DataDir=${join(home, '.mempool-mesh')}\n`);
  const csv = join(cwd, `${DATE}_sourcelog.csv`);
  writeFileSync(csv, 'earlier');
  expect(await run(cwd, DATE)).toMatchObject({ status: 1, stderr: expect.stringContaining('--force') });
  expect(readFileSync(csv, 'utf8')).toBe('earlier');

  const { stdout, stderr } = await run(cwd, DATE, '--force');
  expect(stdout).toContain('2 transactions');
  expect(stderr).toContain(`The node stopped between ${DATE}T00:00:00.000Z and ${DATE}T12:00:00.000Z`);

  const absent = await run(cwd, '2026-03-06');
  expect(absent).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/no transaction .* 2026-03-06.*from 2026-03-05/),
  });
  expect(existsSync(join(cwd, '2026-03-06.parquet'))).toBe(false);
});

describe('a mistake gets one line', () => {
  test.each([
    [[], 2, /needs a UTC day/],
    [['2026-02-30'], 2, /"2026-02-30"; it must be a UTC day/],
    [['05/03/2026'], 2, /it must be a UTC day/],
    [['today', '--outt', 'x'], 2, /the nearest is --out/],
    [['yesterday'], 1, /There is no history in .*--data-dir/],
    [['today', '--file', 'noise'], 1, /noise cannot be read: file is not a database/],
  ])('%j', async (args, status, message) => {
    const cwd = folder();
    writeFileSync(join(cwd, 'noise'), 'noise'.repeat(1000));
    const result = await run(cwd, ...args);
    expect(result).toEqual({ status, stdout: '', stderr: expect.stringMatching(message) });
    expect(result.stderr.trimEnd()).not.toContain('\n');
  });
});
