import type { Duplex } from 'node:stream';
import type { Burst } from './burst.js';

/** One write, give or take a message. The next waits until the socket has taken it. */
export const BURST_BYTES = 256 * 1024;
const SPARE_BYTES = BURST_BYTES + 16 * 1024;

/** Writes bursts to TCP sockets through one buffer. A new one for each would triple the CPU that a burst costs. */
export class BurstWriter {
  private spare: Buffer | null = null;

  write(socket: Duplex, burst: Burst): void {
    // A socket that is behind would keep a whole spare buffer for each of its writes.
    if (burst.bytes > SPARE_BYTES || socket.writableLength > 0) {
      socket.write(burst.copyInto(Buffer.allocUnsafe(burst.bytes)));
      return;
    }
    const buffer = this.spare ?? Buffer.allocUnsafe(SPARE_BYTES);
    socket.write(burst.copyInto(buffer));
    // Unless the kernel has taken every byte, the socket still needs them.
    this.spare = socket.writableLength === 0 ? buffer : null;
  }
}
