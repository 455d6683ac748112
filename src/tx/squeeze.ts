// Most of calldata is the zeros that pad its words, and calldata is the largest part of a node's memory.
//
// Bytes are kept as a Latin-1 string, which has a tenth of a Buffer's overhead. If it is shorter so, the string is a zero
// (which starts no signed transaction), their count in four bytes, and then runs: a count, that many bytes, a count of
// zeros.

const HEAD = 5;
const LONGEST_RUN = 255;
/** Scratch space for all but the largest, which keeps nothing between calls. */
const usual = Buffer.allocUnsafeSlow(16 * 1024);

export function squeeze(bytes: Buffer): string {
  const { length } = bytes;
  // It stops once it is no shorter, which may be a whole run later.
  const room = length + HEAD + LONGEST_RUN + 2;
  const out = room <= usual.length ? usual : Buffer.allocUnsafe(room);
  let used = HEAD;
  for (let at = 0; at < length && used < length; ) {
    const countAt = used++;
    const literalEnd = Math.min(at + LONGEST_RUN, length);
    while (at < literalEnd && (bytes[at] !== 0 || (at + 1 < length && bytes[at + 1] !== 0)))
      out[used++] = bytes[at++] ?? 0;
    out[countAt] = used - countAt - 1;
    const zerosStart = at;
    const zerosEnd = Math.min(at + LONGEST_RUN, length);
    while (at < zerosEnd && bytes[at] === 0) at++;
    out[used++] = at - zerosStart;
  }
  if (used >= length) return bytes.toString('latin1');
  out[0] = 0;
  out.writeUInt32BE(length, 1);
  return out.toString('latin1', 0, used);
}

export function unsqueeze(text: string): Buffer {
  if (text.charCodeAt(0) !== 0) return Buffer.from(text, 'latin1');
  const bytes = Buffer.allocUnsafe(unsqueezedLength(text)).fill(0);
  for (let at = HEAD, to = 0; at < text.length; to += text.charCodeAt(at++)) {
    for (const end = at + 1 + text.charCodeAt(at++); at < end; at++) bytes[to++] = text.charCodeAt(at);
  }
  return bytes;
}

export function unsqueezedLength(text: string): number {
  if (text.charCodeAt(0) !== 0) return text.length;
  let length = 0;
  for (let at = 1; at < HEAD; at++) length = 256 * length + text.charCodeAt(at);
  return length;
}
