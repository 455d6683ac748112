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

/** Below the ports that systems hand out, so that no other socket is given one before its owner listens on it. */
const [FIRST_PORT, PORT_COUNT] = [20_000, 12_000];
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
