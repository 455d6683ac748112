import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { createServer } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { fundedWallet, NodeProcess, startAnvil } from '../../scripts/devnet/index.js';
import { listen } from '../../scripts/devnet/ports.js';
import { localCertificate } from '../support/certificate.js';
import { expectViews } from '../support/split-cluster.js';

async function anvilBehindTls() {
  const anvil = await startAnvil();
  const certificate = localCertificate();
  const server = createServer(certificate, (caller) => {
    pipeline(caller, connect(Number(new URL(anvil.url).port), '127.0.0.1'), caller, () => {});
  });
  const directory = mkdtempSync(join(tmpdir(), 'mempool-mesh-tls-'));
  const certificateFile = join(directory, 'localhost.pem');
  writeFileSync(certificateFile, certificate.cert);
  onTestFinished(async () => {
    server.close();
    rmSync(directory, { recursive: true });
    await anvil.stop();
  });
  return { anvil, host: `localhost:${await listen(server)}`, certificateFile };
}

test('a node takes its snapshot over https and its feed over wss', async () => {
  const { anvil, host, certificateFile } = await anvilBehindTls();
  const wallet = await fundedWallet(anvil);
  const listed = await wallet.send();
  const node = await NodeProcess.start({
    RPCUrl: `https://${host}`,
    WSUrl: `wss://${host}`,
    MemPoolPollingPeriod: '1h',
    NODE_EXTRA_CA_CERTS: certificateFile,
  });
  onTestFinished(() => node.stop());
  await expectViews([{ node }], [listed.hash]);

  // With no further poll, only the feed can bring these. One is sent for each try, as the feed may still be connecting.
  const pendingAfterOneMore = () => wallet.send().then(async () => (await node.stat()).pendingPoolSize);
  await expect.poll(pendingAfterOneMore, { interval: 200 }).toBeGreaterThan(1);
  expect((await node.stat()).problems).toEqual([]);
});

test('a certificate that is not trusted is named as the problem', async () => {
  const { host } = await anvilBehindTls();
  const node = new NodeProcess({ RPCUrl: `https://${host}` });
  onTestFinished(() => node.stop());
  const stat = await node.until('refusing it', ({ problems }) => /self.signed certificate/.test(problems.join()));
  expect(stat.healthy).toBe(false);
});
