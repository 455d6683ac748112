import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type Server } from 'node:net';

/** Starts `server` and returns its port. */
export async function listen(server: Server, port = 0, host = '127.0.0.1'): Promise<number> {
  await once(server.listen(port, host), 'listening');
  const address = server.address();
  if (address === null || typeof address === 'string') throw new Error('the server has no TCP port');
  return address.port;
}

// Nobody else may be given a port before its owner listens on it. So these are below the ports that systems hand out,
// and each of the test files that run at once has its own range.
const [RANGES, PORT_COUNT] = [8, 1500];
const FIRST_PORT = 20_000 + PORT_COUNT * (Number(process.env.VITEST_POOL_ID ?? 0) % RANGES);
let turn = randomInt(PORT_COUNT);

/** `preferred` if nothing listens on it, else another free port. Those in `promised` count as busy. */
export async function freePort(preferred = 0, promised: readonly number[] = []): Promise<number> {
  for (let tries = 0; tries < PORT_COUNT; tries++) {
    const port = tries === 0 && preferred !== 0 ? preferred : FIRST_PORT + (turn++ % PORT_COUNT);
    if (!promised.includes(port) && (await isFree(port))) return port;
  }
  throw new Error('no port is free');
}

async function isFree(port: number): Promise<boolean> {
  const server = createServer();
  if ((await listen(server, port).catch(() => null)) === null) return false;
  await once(server.close(), 'close');
  return true;
}
