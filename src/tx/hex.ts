// A table, because random digits defeat the branch predictor: a pattern takes half as long again over a hash.

/** What `digitAt` gives for anything else. It has a bit that no digit has, so one check can follow many digits. */
export const NOT_A_DIGIT = 0x10;

const DIGITS = Uint8Array.from({ length: 128 }, (_, code) => {
  const value = Number.parseInt(String.fromCharCode(code), 16);
  return Number.isNaN(value) ? NOT_A_DIGIT : value;
});

/** The value of a hex digit in either case. */
export function digitAt(text: string, at: number): number {
  return DIGITS[text.charCodeAt(at)] ?? NOT_A_DIGIT;
}

/** `0x` and any number of digits. */
export function isHex(text: string): boolean {
  let seen = 0;
  for (let at = 2; at < text.length; at++) seen |= digitAt(text, at);
  return seen < NOT_A_DIGIT && text.startsWith('0x');
}
