import { createServer, request as forward } from 'node:http';
import { connect, type Socket } from 'node:net';
import { type Duplex, pipeline } from 'node:stream';
import { listen } from '../../scripts/devnet/index.js';

/** Sends each request and WebSocket under `prefix` to the next node in turn, and answers 404 to any other path. */
export async function startBalancer(prefix: string, nodeUrls: string[]) {
  let turn = 0;
  let passesWebSockets = true;
  const targetOf = (path: string) =>
    path.startsWith(`${prefix}/`) ? new URL(path.slice(prefix.length), nodeUrls[turn++ % nodeUrls.length]) : null;

  const server = createServer((request, response) => {
    const target = targetOf(request.url);
    if (!target) return response.writeHead(404).end();
    const onward = forward(target, { method: request.method, headers: request.headers }, (answer) => {
      pipeline(answer, response.writeHead(answer.statusCode, answer.headers), () => {});
    });
    pipeline(request, onward, () => {});
  });

  const webSockets = new Set<Duplex>();
  server.on('upgrade', (request, socket) => {
    const target = targetOf(request.url);
    if (!target || !passesWebSockets) return socket.destroy();
    webSockets.add(socket);
    const onward = connect(Number(target.port), target.hostname);
    const headers = Object.entries(request.headers).map(([name, value]) => `${name}: ${value}\r\n`);
    onward.write(`GET ${target.pathname} HTTP/1.1\r\n${headers.join('')}\r\n`);
    pipeline(socket, onward, socket, () => {});
  });

  const sockets = new Set<Socket>();
  server.on('connection', (socket) => sockets.add(socket));
  return {
    url: `http://127.0.0.1:${await listen(server)}${prefix}`,
    /** Turning them off also cuts those that are open. */
    passWebSockets(on: boolean) {
      passesWebSockets = on;
      if (!on) for (const socket of webSockets) socket.destroy();
    },
    stop() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
