import type { ParamType } from 'ethers';

const WORD = 32;

/** Honest input is read once over. This leaves room for tuples, which take no word, and for a few shared offsets. */
const STEPS_PER_WORD = 4;
const SPARE_STEPS = 64;

/**
 * Whether decoding would take work in proportion to the data. Anyone can put a transaction in the pool whose offsets all
 * point at one long value, which ethers would copy a thousand times over; and it allocates a fixed array before reading it.
 */
export function decodesInProportion(params: readonly ParamType[], data: Buffer): boolean {
  let steps = (data.length / WORD) * STEPS_PER_WORD + SPARE_STEPS;

  /** An offset or a length. Infinity for one that cannot be. */
  const numberAt = (at: number) => (at + WORD <= data.length ? data.readUInt32BE(at + WORD - 4) : Infinity);

  /** Each of these returns where the next value's head is. */
  function visitAll(count: number, typeAt: (index: number) => ParamType | undefined, base: number): number {
    let at = base;
    for (let index = 0; index < count && steps >= 0; index++) {
      const type = typeAt(index);
      if (type === undefined) break;
      if (isDynamic(type)) {
        visit(type, base + numberAt(at));
        at += WORD;
      } else at = visit(type, at);
    }
    return at;
  }

  function visit(type: ParamType, at: number): number {
    steps--;
    if (type.isTuple()) return visitAll(type.components.length, (index) => type.components[index], at);
    if (type.isArray()) {
      const [count, base] = type.arrayLength < 0 ? [numberAt(at), at + WORD] : [type.arrayLength, at];
      return visitAll(count, () => type.arrayChildren, base);
    }
    if (isDynamic(type)) steps -= numberAt(at) / WORD;
    return at + WORD;
  }

  visitAll(params.length, (index) => params[index], 0);
  return steps >= 0;
}

function isDynamic(type: ParamType): boolean {
  if (type.isTuple()) return type.components.some(isDynamic);
  if (type.isArray()) return type.arrayLength < 0 || isDynamic(type.arrayChildren);
  return type.baseType === 'bytes' || type.baseType === 'string';
}
