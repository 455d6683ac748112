import { isSealed } from './bytes.js';

// Packets end to end, each after its length.

const LENGTH_BYTES = 4;

export function frame(packet: Uint8Array): Buffer {
  const bytes = Buffer.allocUnsafe(LENGTH_BYTES + packet.length);
  bytes.writeUInt32LE(packet.length);
  bytes.set(packet, LENGTH_BYTES);
  return bytes;
}

/** Stops at the first that is not whole, as a full disk or a power cut leaves the last. */
export function unframe(bytes: Uint8Array): Uint8Array[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const packets: Uint8Array[] = [];
  for (let at = LENGTH_BYTES; at <= bytes.length; ) {
    const packet = bytes.subarray(at, at + view.getUint32(at - LENGTH_BYTES, true));
    if (!isSealed(packet)) break;
    packets.push(packet);
    at += packet.length + LENGTH_BYTES;
  }
  return packets;
}
