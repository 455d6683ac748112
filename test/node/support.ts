import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { Child, CLI, listen, RpcProxy, startAnvil } from '../../scripts/devnet/index.js';

/** An anvil for the whole file. */
export function useAnvil() {
  const anvil = {};
  beforeAll(async () => void Object.assign(anvil, await startAnvil()));
  afterAll(() => anvil.stop());
  return anvil;
}

export async function proxyOf(anvil, options) {
  const proxy = await RpcProxy.start(anvil, options);
  onTestFinished(() => proxy.stop());
  return proxy;
}

/** Pass `afterAll` for a folder that a group of tests shares. */
export function temporaryFolder(atEnd = onTestFinished) {
  const folder = mkdtempSync(join(tmpdir(), 'mempool-mesh-'));
  atEnd(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function busyPort() {
  const server = createServer();
  onTestFinished(() => void server.close());
  return listen(server);
}

/** Starts the built command. */
export function command(args, { env = {}, cwd = temporaryFolder() } = {}) {
  const child = new Child('mempool-mesh', process.execPath, [CLI, ...args], { cwd, env });
  onTestFinished(() => child.stop());
  return child;
}

export async function outcomeOf(args, options) {
  const child = command(args, options);
  return { code: (await child.exited).code, lines: child.lines, output: child.output };
}

export const statOf = async (url) => (await fetch(`${url}/v1/stat`)).json();
