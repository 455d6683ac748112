import { once } from 'node:events';
import { connect } from 'node:net';
import { BROKER_TIMEOUT_MS, type Broker, type Message } from './broker.js';

const PUBLISH = 2;
const PUBLISHED = 3;
/** An opcode and a 32-bit number: a request's length, or a reply's count of receivers. */
const HEADER_BYTES = 5;

/** 0hub, the broker of harmony 0.9. */
export function hubBroker(host: string, port: number): Broker {
  return {
    name: '0hub',
    // 0hub takes one read of its socket for a whole request, so requests that pile up there get cut in two.
    batchSize: 1,
    async connect(signal) {
      const socket = connect({ host, port, signal, noDelay: true, keepAlive: true });
      const chunks: AsyncIterator<Buffer> = socket[Symbol.asyncIterator]();
      // An error on an idle connection surfaces at the next read.
      socket.on('error', () => {});

      const inTime = async (work: Promise<unknown>) => {
        const timer = setTimeout(() => socket.destroy(new Error('it does not answer')), BROKER_TIMEOUT_MS);
        await work.finally(() => clearTimeout(timer));
      };
      const readReply = async () => {
        for (let received = 0; received < HEADER_BYTES; ) {
          const { done, value } = await chunks.next();
          if (done) throw new Error('it closed the connection');
          if (received === 0 && value[0] !== PUBLISHED) throw new Error('its reply is not that of 0hub');
          received += value.length;
        }
      };

      await inTime(once(socket, 'connect'));
      return async (messages) => {
        for (const message of messages) {
          socket.write(requestOf(message));
          await inTime(readReply());
        }
      };
    },
  };
}

function requestOf({ topic, data }: Message): Buffer {
  const name = Buffer.from(topic);
  const topics = Buffer.of(1, name.length, ...name);
  const dataLength = uint32(data.length);
  const bodyLength = uint32(topics.length + dataLength.length + data.length);
  return Buffer.concat([Buffer.of(PUBLISH), bodyLength, topics, dataLength, data]);
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}
