import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** A TCP proxy that can delay bytes, or hold them while its sockets stay open, as a busy or frozen process would. */
export async function startLink(port) {
  const sockets = [];
  const link = { delay: 0 };
  const pass = (from, to) => from.on('data', (bytes) => setTimeout(() => to.write(bytes), link.delay));
  const server = createServer((near) => {
    const far = connect(port, '127.0.0.1');
    pass(near, far);
    pass(far, near);
    sockets.push(...[near, far].map((socket) => socket.on('error', () => {})));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(close);
  return Object.assign(link, {
    address: `/ip4/127.0.0.1/tcp/${server.address().port}`,
    close,
    freeze() {
      server.close();
      for (const socket of sockets) socket.pause();
    },
    thaw() {
      for (const socket of sockets) socket.resume();
    },
  });
}
