import { once } from 'node:events';
import { createServer, type Server } from 'node:net';

/** Starts `server` and returns its port. */
export async function listen(server: Server, port = 0, host = '127.0.0.1'): Promise<number> {
  await once(server.listen(port, host), 'listening');
  const address = server.address();
  if (address === null || typeof address === 'string') throw new Error('the server has no TCP port');
  return address.port;
}

/** `preferred` if nothing listens on it, else any free port. Those in `promised` count as busy. */
export async function freePort(preferred = 0, promised: readonly number[] = []): Promise<number> {
  const server = createServer();
  const port = await listen(server, preferred).catch(() => listen(server));
  await once(server.close(), 'close');
  return promised.includes(port) ? freePort(0, promised) : port;
}
