import { runInNewContext } from 'node:vm';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { WebSocket } from 'ws';
import * as library from '../../src/client/index.js';
import { root } from '../support/demo.js';
import { event, scriptedNode } from './scripted-node.js';

const bundle = (options) => build({ absWorkingDir: root, bundle: true, write: false, metafile: true, ...options });

test('exports only what it must support for good', () => {
  const methodsOf = ({ prototype }) => Object.getOwnPropertyNames(prototype).slice(1).join(' ');
  const surface = Object.fromEntries(Object.entries(library).map(([name, value]) => [name, methodsOf(value)]));
  expect(surface).toEqual({
    MempoolClient:
      'query tx txAt eventsOf history txs account feeEstimate sources waitForTx events lists addToList removeFromList deleteList webhooks putWebhook rewindWebhook deleteWebhook',
    MempoolError: '',
    MempoolListener: 'listen stopListener restartListener',
  });
});

test('loads none of the server', async () => {
  const { metafile } = await bundle({ entryPoints: ['src/client/index.ts'], platform: 'node', packages: 'external' });
  const imports = Object.values(metafile.inputs).flatMap((input) => input.imports.map(({ path }) => path));
  expect(new Set(imports.filter((path) => !/^src\/(client|common)\//.test(path)))).toEqual(
    new Set(['ethers/abi', 'fastest-levenshtein', 'ws']),
  );
});

test('makes a small browser bundle, which runs on the global WebSocket', async () => {
  const contents = "export { MempoolClient } from './src/client/index.js'";
  const { outputFiles } = await bundle({ stdin: { contents, resolveDir: root }, minify: true, globalName: 'library' });
  expect(outputFiles[0].text.length).toBeLessThan(22_000);

  const timers = { setTimeout, clearTimeout, setInterval, clearInterval, queueMicrotask };
  const page = { WebSocket, URL, AbortController, performance, ...timers };
  runInNewContext(outputFiles[0].text, page);
  const node = await scriptedNode({
    onSubscribe(session, count) {
      session.emit(event('PENDING', count));
      session.socket.close(1001);
    },
  });
  const hashes = [];
  for await (const { tx } of new page.library.MempoolClient(node.url).events()) {
    if (hashes.push(tx.hash) === 2) break;
  }
  expect(hashes).toEqual([1, 2]);
});
