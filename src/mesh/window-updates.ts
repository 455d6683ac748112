import type { MessageStream } from '@libp2p/interface';
import { KIB } from './limits.js';
import { asBuffer } from './msgpack.js';

/** Yamux's header is four bytes of version, type and flags, and then four each of stream id and length. */
const HEADER_BYTES = 12;
/** Version 0, type 1, and no flags. */
const PLAIN_WINDOW_UPDATE = 0x00010000;
/** An eighth of a stream's smallest window, so no sender ever waits for what is held. */
const MAX_HELD_CREDIT = 32 * KIB;
const MAX_HELD_STREAMS = 64;

/**
 * This yamux answers every message with a window update, which doubles the packets on a connection. Here the updates
 * are added up, and sent once they are worth it.
 */
export function batchWindowUpdates(connection: MessageStream): void {
  const send = connection.send.bind(connection);
  const credits = new Map<number, number>();
  let held = 0;
  connection.send = (data) => {
    const header = data.byteLength === HEADER_BYTES ? asBuffer(data.subarray()) : null;
    if (header?.readUInt32BE(0) !== PLAIN_WINDOW_UPDATE) return send(data);
    const [stream, credit] = [header.readUInt32BE(4), header.readUInt32BE(8)];
    credits.set(stream, (credits.get(stream) ?? 0) + credit);
    held += credit;
    if (held < MAX_HELD_CREDIT && credits.size < MAX_HELD_STREAMS) return !connection.writableNeedsDrain;
    const updates = Buffer.concat([...credits].map(encodeUpdate));
    credits.clear();
    held = 0;
    return send(updates);
  };
}

function encodeUpdate([stream, credit]: [number, number]): Buffer {
  const header = Buffer.allocUnsafe(HEADER_BYTES);
  header.writeUInt32BE(PLAIN_WINDOW_UPDATE, 0);
  header.writeUInt32BE(stream, 4);
  header.writeUInt32BE(credit, 8);
  return header;
}
