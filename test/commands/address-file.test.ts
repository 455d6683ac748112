import { gzipSync } from 'node:zlib';
import { getAddress, id } from 'ethers';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readAddressFile } from '../../src/commands/address-file/index.js';

const [A, B, C, D] = ['a', 'b', 'c', 'd'].map((name) => id(name).slice(0, 42));
const HASH = id('a transaction');
const read = (content, column?) => readAddressFile(Buffer.from(content), 'a.csv', column);
const utf16 = (text) => Buffer.from(text, 'utf16le');

describe('takes every address of', () => {
  test.each([
    ['one a line', `${A}\n${B}\n${C}`],
    ['empty rows, and a repeat', `\n\n${A}\n  \n ${B} \n${A}\n${C}\n\n`],
    ['CRLF and CR', `${A}\r\n${B}\r${C}\r\r\n`],
    ['any letter case', `${A.toUpperCase()}\n${getAddress(B)}\n0x${C.slice(2, 22).toUpperCase()}${C.slice(22)}`],
    ['one line', `${A}, ${B}, ${C},`],
    ['one line with spaces', `${A} ${B}  ${C}`],
    ['titles and a header', `Customer addresses\nExported on 3 May, at noon\n\nAddress\n${A}\n${B}\n${C}`],
    ['a header in any language', `Kunden;;\n;;\nName;Konto;Saldo\nMüller, A;${A};1,5\nB;${B};2,25\n;;\nC;${C};0`],
    ['a title with a value', `Count,0\nname,address\nA,${A}\nB,${B}\nC,${C}`],
    ['tabs', `n\tname\taddress\n1\t\t${A}\n2\tB, b\t${B}\n3\tC\t${C}`],
    ['a Markdown table', `\`\`\`\n| name | to |\n|---|---|\n| A | ${A} |\n| B | ${B} |\n| C | ${C} |\n\`\`\``],
    ["psql's output", ` id | address\n----+-----\n  1 | ${A}\n  2 | ${B}\n  3 | ${C}\n(3 rows)\n`],
    ['labels after spaces', `${A}   Alice Smith\n${B}\n${C} # cold, old`],
    ['names before spaces', `name address\nAlice van Dijk ${A}\nBob ${B}\n"C c" ${C}`],
    ["Excel's separator line", `sep=:\nname:address\nA:${A}\nB:${B}\nC:${C}`],
    ['quotes', `"name","address"\n"A, ""a""","${A}"\n"two\r\nlines", "${B}" \n5" disk,'${C}'`],
    ['cells that are kept as text', `="${A}"\n'${B}\n"=""${C}"""`],
    ['comments', `# customers\n${A}\n#more\n${B}\n${C}`],
    ['numbered rows', `#,address\n#1,${A}\n#2,${B}\n#3,${C}`],
    ['a column of hashes beside them', `hash,to\n${HASH},${A}\n${HASH},${B}\n${HASH},${C}`],
    ['files that were joined', `\ufeffn,address\n1,${A}\n\ufeffn,address\n1,${B}\n2,${C}`],
    ['what a web page leaves', `\u200b${A}\u00a0\n${B}\u200e\n${C}\n\x1a`],
    ['UTF-16', utf16(`\ufeff名前\taddress\r\nA\t${A}\r\nB\t${B}\r\nC\t${C}`)],
    ['big-endian UTF-16', utf16(`\ufeff${A}\n${B}\n${C}`).swap16()],
    ['UTF-16 without a mark', utf16(`${A}\n${B}\n${C}`)],
    ['a legacy code page', Buffer.from(`André;${A}\nZoë;${B}\nÑ;${C}`, 'latin1')],
  ])('%s', (_, content) => expect(read(content).addresses).toEqual([A, B, C]));
});

describe('names the line and the value of', () => {
  test.each([
    ['a short address', `${A}\n\n${B.slice(0, -1)}`, `Line 3 of a.csv has "${B.slice(0, -1)}", which has 39 hex`],
    ['a typo', `${A}\n${B.slice(0, -1)}O`, /^Line 2 .* has "O" among its hex digits/],
    ['a typo on the first line', `${A.slice(0, 9)}\n${B}`, /^Line 1 /],
    ['a letter for the first zero', `O${A.slice(1)},Alice\n${B},Bob`, /^Line 1 .*"Ox/],
    ['a missing 0x', `${A.slice(2)}\n${B}`, /^Line 1 .* lacks its 0x/],
    ['a name in place of the first', `alice.eth\n${B}`, /^Line 1 .*"alice.eth"/],
    ['a word under the header', `address\nunknown\n${B}`, /^Line 2 .*"unknown"/],
    ['a word under a header in any language', `Kunden\nName,Konto\nA,unbekannt\nB,${B}`, /^Line 3 .*"unbekannt"/],
    ["another chain's address", `TQn9Y2khEsLJW1ChVWFMSMeRDow5KcbLSE\n${B}`, /^Line 1 /],
    ['a zero on the first line', `Alice,0\nBob,${B}`, /^Line 1 .*"0"/],
    ['a header below an address', `Token,${A}\nname,address\nB,${B}`, /^Line 2 .* give it as --column/],
    ['rows that are joined on one line', `${A},a\n${B},b;${C},c`, /^Line 2 .* a further address/],
    ['a label on the first line alone', `Alice ${A}\n${B}\n${C}`, /^Line 1 .* an address with other text/],
    ["Excel's number", `name;to\nA;1,2E+47\nB;${B}`, /^Line 2 .*"1,2E\+47", which is what a spreadsheet/],
    ['a column of such numbers', 'name,to\nA,1.2E+47\nB,3E+47', /^Line 2 .*"1.2E\+47".* Also mend line 3\.$/],
    ['an empty cell', `name,to\nA,${A}\nB,\nC`, /^Line 3 .* no address\. Also mend line 4\.$/],
    ['an empty cell under the header', `name,to\nA,\nB,${B}`, /^Line 2 .* no address/],
    ['an empty cell on the first line', `1,A,\n2,B,${B}`, /^Line 1 .* no address/],
    ['a row after line breaks in quotes', `sep=,\r\n"a\r\nb\r\n",${A}\r\n\r\nc,0x12`, /^Line 6 .*"0x12"/],
    ['two addresses in a cell', `A,${A}\nB,"${B}, ${C}"`, /^Line 2 .* several addresses/],
    ['a quote that never closes', `${A},a\n${B},"b\n${C},c`, /^Line 2 of a.csv opens a quote/],
    ['a quote that hides rows', `${A},a\n${B},"b\n${C},c\n${D},d"`, /^Line 2 of a.csv opens a quote/],
    ['what may be a private key, in part', `${A}\n${HASH}`, `has "${HASH.slice(0, 10)}…", which is as long as a hash`],
    ['the first of many', `${A}\n${'x\n'.repeat(9)}`, /^Line 2 .* Also mend lines 3, 4, 5, 6, 7 and 3 more\.$/],
  ])('%s', (_, content, message) => expect(() => read(content)).toThrow(message));
});

describe('a file with two columns of addresses', () => {
  const file = `Payments\nFrom,To,amount\n${A},${B},1\n${C},${D},2`;

  test('is ambiguous', () => {
    expect(() => read(file)).toThrow(
      /ambiguous: .* column 1 \("From", from line 3\) and column 2 \("To", from line 3\)\. Choose one with --column/,
    );
    expect(() => read(`${A}\n${B} ${C}\n${D}`)).toThrow(/ambiguous: .* column 2 \(from line 2\)/);
    expect(() => read(`address,token\n1.2E+47,${A}`)).toThrow('ambiguous');
  });

  test('is read by name or number', () => {
    expect(read(file, 'to').addresses).toEqual([B, D]);
    expect(read(file, '1').addresses).toEqual([A, C]);
    expect(() => read(file, 'payee')).toThrow('no column named "payee". Its addresses are in column 1 ("From"');
    expect(() => read(file, '4')).toThrow('no column 4');
    expect(() => read(file, 'amount')).toThrow(/^Line 3 .*"1"/);
    expect(() => read(`to,to\n${A},${B}`, 'to')).toThrow('several columns named "to"');
  });
});

test('says what it passed over', () => {
  expect(read(`Holders of ${C}\naddress,note\n${A},was ${D}\n${B},https://example.com/${B}`)).toEqual({
    addresses: [A, B],
    notes: [
      'Passed over lines 1 and 2 of a.csv, above the first address.',
      'Left out the addresses in titles, comments or notes on lines 1 and 3 of a.csv.',
    ],
  });
});

test.each([
  ['', 'is empty'],
  ['\ufeff\r\n,,\r\n', 'is empty'],
  ['name,address\n', 'has no addresses'],
  [`hash\n${HASH}`, 'has transaction hashes, but no addresses'],
  [`PK\x03\x04${A}`, 'save the sheet as CSV'],
  [gzipSync(A), 'gzip'],
  [`SQLite format 3\0${A}`, 'is not a text file'],
])('refuses a file without addresses: %#', (content, message) => expect(() => read(content)).toThrow(message));

test('never loses an address without a word, whatever surrounds it', () => {
  const noise = fc.constantFrom(...',;\t| "\n\n\n#', 'address', 'Bob', ', ', '');
  const file = fc.array(fc.array(noise, { minLength: 1, maxLength: 3 }), { minLength: 2, maxLength: 5 });
  let taken = 0;
  fc.assert(
    fc.property(file, (gaps) => {
      const addresses = [A, B, C, D].slice(0, gaps.length - 1);
      const text = gaps.map((gap, i) => gap.join('') + (addresses[i] ?? '')).join('');
      let result;
      try {
        result = read(text);
      } catch (error) {
        expect(error.name).toBe('SettingsError');
        return;
      }
      taken++;
      // An address that runs into a word is a typo, which only its own column can show.
      const whole = addresses.filter((address) => new RegExp(`\\b${address}\\b`).test(text));
      if (!result.notes.join().includes('Left out')) expect(result.addresses).toEqual(expect.arrayContaining(whole));
    }),
    { seed: 1, numRuns: 5000 },
  );
  expect(taken).toBeGreaterThan(500);
});
