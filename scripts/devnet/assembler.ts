import { concat, dataLength, getBytes, hexlify, toBeHex, zeroPadBytes } from 'ethers';

const OPCODES: Record<string, number> = {
  STOP: 0x00,
  ADD: 0x01,
  SUB: 0x03,
  DIV: 0x04,
  LT: 0x10,
  EQ: 0x14,
  SHR: 0x1c,
  KECCAK256: 0x20,
  CALLER: 0x33,
  CALLVALUE: 0x34,
  CALLDATALOAD: 0x35,
  CALLDATASIZE: 0x36,
  CALLDATACOPY: 0x37,
  CODESIZE: 0x38,
  CODECOPY: 0x39,
  MSTORE: 0x52,
  SLOAD: 0x54,
  SSTORE: 0x55,
  JUMPI: 0x57,
  GAS: 0x5a,
  DUP1: 0x80,
  DUP2: 0x81,
  SWAP1: 0x90,
  LOG3: 0xa3,
  CALL: 0xf1,
  RETURN: 0xf3,
  REVERT: 0xfd,
};
const JUMPDEST = '0x5b';
const PUSH0 = 0x5f;

/** A number is pushed, `name:` marks a place and `@name` pushes it, `;` starts a comment. */
export function assemble(source: string): string {
  const words = source.replaceAll(/;.*/g, '').trim().split(/\s+/);
  const push = (bytes: string) => concat([toBeHex(PUSH0 + dataLength(bytes)), bytes]);
  const places = new Map<string, number>();
  const encode = (word: string) => {
    if (word.endsWith(':')) return JUMPDEST;
    if (word.startsWith('@')) return push(toBeHex(places.get(word.slice(1)) ?? 0, 2));
    const opcode = OPCODES[word];
    return opcode === undefined ? push(toBeHex(word)) : toBeHex(opcode);
  };
  let offset = 0;
  for (const word of words) {
    if (word.endsWith(':')) places.set(word.slice(0, -1), offset);
    offset += dataLength(encode(word));
  }
  return concat(words.map(encode));
}

/** Source that puts `data` at the start of the memory, and then leaves its length and its offset on the stack. */
export function inMemory(data: string): string {
  const bytes = getBytes(data);
  const stores: string[] = [];
  for (let at = 0; at < bytes.length; at += 32) {
    stores.push(`${zeroPadBytes(hexlify(bytes.slice(at, at + 32)), 32)} ${at} MSTORE`);
  }
  return `${stores.join(' ')} ${bytes.length} 0`;
}
