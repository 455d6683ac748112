import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { Burst } from '../../src/api/stream/burst.js';
import { BurstWriter } from '../../src/api/stream/burst-writer.js';

async function connectClient(writer) {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  const client = new WebSocket(`ws://127.0.0.1:${server.address().port}`);
  const [[, { socket }]] = await Promise.all([once(server, 'connection'), once(client, 'open')]);
  onTestFinished(() => {
    client.terminate();
    server.close();
  });
  const [sent, received] = [[], []];
  client.on('message', (data) => received.push(String(data)));
  const send = (text) => {
    const burst = new Burst();
    burst.add(Buffer.from('{'), Buffer.from(text));
    writer.write(socket, burst);
    sent.push(`{${text}}`);
  };
  return { client, socket, send, sent, received };
}

test.each([100, 100_000, 400_000])('a reader that is behind gets its own bursts of %i bytes', async (size) => {
  const writer = new BurstWriter();
  const [slow, other] = [await connectClient(writer), await connectClient(writer)];
  slow.client.pause();
  const sendToBoth = () => {
    slow.send(`slow ${slow.sent.length} `.padEnd(size, 's'));
    other.send(`other ${other.sent.length} `.padEnd(size, 'o'));
  };
  while (slow.socket.writableLength === 0) sendToBoth();
  for (let more = 0; more < 3; more++) sendToBoth();
  slow.client.resume();

  for (const { sent, received } of [slow, other]) {
    await expect.poll(() => received.length).toBe(sent.length);
    expect(received.findIndex((text, index) => text !== sent[index])).toBe(-1);
  }
});
