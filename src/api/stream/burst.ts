const FINAL_TEXT_FRAME = 0x81;
const LENGTH_IN_2_BYTES = 126;
const LENGTH_IN_8_BYTES = 127;
const CLOSING_BRACE = 0x7d;

/**
 * Messages gathered into one buffer of WebSocket frames (RFC 6455, section 5.2). `ws` would take a buffer and two writes
 * for each message, which is most of what a delivery costs.
 */
export class Burst {
  /** The length of the frames so far. */
  bytes = 0;
  private readonly messages: { readonly opening: Buffer; readonly payload: Buffer }[] = [];

  /** `opening` is a message's JSON up to its payload. */
  add(opening: Buffer, payload: Buffer): void {
    const length = opening.length + payload.length + 1;
    this.bytes += headerLengthFor(length) + length;
    this.messages.push({ opening, payload });
  }

  /** Returns the part of `buffer` that holds the frames. */
  copyInto(buffer: Buffer): Buffer {
    let at = 0;
    for (const { opening, payload } of this.messages) {
      at = writeHeader(buffer, at, opening.length + payload.length + 1);
      buffer.set(opening, at);
      buffer.set(payload, at + opening.length);
      at += opening.length + payload.length;
      buffer[at++] = CLOSING_BRACE;
    }
    return buffer.subarray(0, at);
  }
}

function headerLengthFor(length: number): 2 | 4 | 10 {
  if (length < LENGTH_IN_2_BYTES) return 2;
  return length <= 0xffff ? 4 : 10;
}

function writeHeader(buffer: Buffer, at: number, length: number): number {
  buffer[at] = FINAL_TEXT_FRAME;
  switch (headerLengthFor(length)) {
    case 2:
      return buffer.writeUInt8(length, at + 1);
    case 4:
      return buffer.writeUInt16BE(length, buffer.writeUInt8(LENGTH_IN_2_BYTES, at + 1));
    case 10:
      return buffer.writeBigUInt64BE(BigInt(length), buffer.writeUInt8(LENGTH_IN_8_BYTES, at + 1));
  }
}
