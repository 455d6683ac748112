import { hashOf } from '../../tx/index.js';

// The root of the Merkle Patricia trie that a block's header has for its transactions: appendix D of the Yellow Paper.

interface Leaf {
  /** Hex digits, which are the trie's nibbles. */
  readonly key: string;
  readonly value: Buffer;
}

const STRING = 0x80;
const LIST = 0xc0;
const NOTHING = Buffer.of(STRING);
const NIBBLES = [...'0123456789abcdef'];

/** From the transactions' signed bytes, in the block's order. */
export function transactionsRootOf(signed: readonly Buffer[]): string {
  const leaves = signed.map((value, index) => ({ key: rlpString(bigEndian(index)).toString('hex'), value }));
  return hashOf(nodeOf(leaves, 0));
}

/** The keys agree up to `depth`. No key begins with another, so a branch never has a value. */
function nodeOf(leaves: readonly Leaf[], depth: number): Buffer {
  const [first] = leaves;
  if (first === undefined) return NOTHING;
  if (leaves.length === 1) return rlpList([pathOf(first.key.slice(depth), true), rlpString(first.value)]);
  let fork = depth;
  while (leaves.every(({ key }) => key[fork] === first.key[fork])) fork++;
  if (fork > depth) return rlpList([pathOf(first.key.slice(depth, fork), false), linkTo(nodeOf(leaves, fork))]);
  const under = (nibble: string) => leaves.filter(({ key }) => key[depth] === nibble);
  return rlpList([...NIBBLES.map((nibble) => linkTo(nodeOf(under(nibble), depth + 1))), NOTHING]);
}

function linkTo(node: Buffer): Buffer {
  return node.length < 32 ? node : rlpString(Buffer.from(hashOf(node).slice(2), 'hex'));
}

function pathOf(nibbles: string, isLeaf: boolean): Buffer {
  const flag = isLeaf ? 2 : 0;
  return rlpString(Buffer.from(nibbles.length % 2 === 1 ? `${flag + 1}${nibbles}` : `${flag}0${nibbles}`, 'hex'));
}

function rlpString(bytes: Buffer): Buffer {
  return bytes.length === 1 && bytes.readUInt8(0) < STRING ? bytes : withLength(STRING, bytes);
}

function rlpList(items: readonly Buffer[]): Buffer {
  return withLength(LIST, Buffer.concat(items));
}

function withLength(base: number, body: Buffer): Buffer {
  if (body.length <= 55) return Buffer.concat([Buffer.of(base + body.length), body]);
  const length = bigEndian(body.length);
  return Buffer.concat([Buffer.of(base + 55 + length.length), length, body]);
}

function bigEndian(value: number): Buffer {
  const digits = value === 0 ? '' : value.toString(16);
  return Buffer.from(digits.length % 2 === 0 ? digits : `0${digits}`, 'hex');
}
