import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { load, RPC, settingsOf } from './support.js';

const PLAIN = 'RPCUrl=http://localhost:8545\nPort=7100\nNetworkingEnabled=true\nNodeName=Zürich 1\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

describe('a .env means the same', () => {
  const expected = load({ file: PLAIN });

  test('as what it says', () => {
    expect(expected.warnings).toEqual([]);
    expect(expected.settings).toMatchObject({
      rpcUrl: 'http://localhost:8545/',
      port: 7100,
      networkingEnabled: true,
      nodeName: 'Zürich 1',
    });
  });

  test.each(
    Object.entries({
      'a byte-order mark': `\ufeff${PLAIN}`,
      'two files with marks joined': `\ufeff${PLAIN.replace('Port', '\ufeffPort')}`,
      'UTF-16LE': utf16(`\ufeff${PLAIN}`),
      'UTF-16BE': utf16(`\ufeff${PLAIN}`).swap16(),
      'UTF-16LE without a mark': utf16(PLAIN),
      'UTF-16BE without a mark': utf16(PLAIN).swap16(),
      'a comment in a code page': Buffer.concat([Buffer.from('# für\n', 'latin1'), Buffer.from(PLAIN)]),
      CRLF: PLAIN.replaceAll('\n', '\r\n'),
      CR: PLAIN.replaceAll('\n', '\r'),
      'no last newline': PLAIN.trimEnd(),
      'a DOS end of file': `${PLAIN}\x1a`,
      'double quotes': PLAIN.replace(/=(.*)/g, '="$1"'),
      'single quotes': PLAIN.replace(/=(.*)/g, "='$1'"),
      'curly quotes': PLAIN.replace(/=(.*)/g, '=“$1”'),
      export: PLAIN.replace(/^(?=.)/gm, 'export '),
      spaces: PLAIN.replace(/^(.*)=(.*)$/gm, '  $1\t= $2\u00a0 '),
      'a no-break space': PLAIN.replace(' ', '\u00a0'),
      colons: PLAIN.replaceAll('=', ': '),
      'trailing comments': PLAIN.replaceAll('\n', " # it's a=b\n"),
      'comments after quotes': PLAIN.replace(/=(.*)/g, '="$1"# "note"'),
      'a comment against a number': PLAIN.replace('7100', '7100#http'),
      'lower-case keys': PLAIN.replace(/^\w+/gm, (key) => key.toLowerCase()),
      'snake-case keys': PLAIN.replace('RPCUrl', 'RPC_URL').replace('NodeName', 'NODE_NAME'),
      True: PLAIN.replace('true', 'True'),
      1: PLAIN.replace('true', '1'),
      yes: PLAIN.replace('true', 'yes'),
      'empty optional keys': `${PLAIN}WSUrl=\nApiToken=""\nQueuedPoolSize= # later\nPort=\n`,
      'no scheme': PLAIN.replace('http://', ''),
      'a variable': `HOST=localhost\n${PLAIN.replace('localhost', '$HOST')}`,
    }),
  )('with %s', (_name, file) => expect(load({ file })).toEqual(expected));
});

describe('values', () => {
  test.each([
    ['"a # b"', 'a # b'],
    ['abc==', 'abc=='],
    ['"say \\"hi\\" \\\\ \\n"', 'say "hi" \\ \\n'],
    ["it's", "it's"],
    ['pa$$word$UNSET', 'pa$$word$UNSET'],
    ["'$RPCUrl'", '$RPCUrl'],
  ])('%s is %s', (written, meant) => expect(settingsOf(`RedisPassword=${written}`).redisPassword).toBe(meant));

  test('take variables from the environment, and refuse one that is not set', () => {
    const file = `RPCUrl=https://rpc.example/v3/\${KEY}`;
    expect(load({ file, environment: { KEY: 'abc' } }).settings.rpcUrl).toBe('https://rpc.example/v3/abc');
    expect(() => load({ file })).toThrow('RPCUrl on line 1 of .env uses the variable KEY, which is not set.');
  });

  test.each([
    ['ApiToken=abc#def', /^ApiToken on line 2 of \.env has a # that may start a comment/],
    ['ApiToken=#def', /has a # that may start a comment/],
    ['ApiToken="abc', /^ApiToken on line 2 of \.env opens a quote/],
    ['just-a-pasted-key', /^The text on line 2 of \.env must be Key=value/],
    ['https://rpc.example/key', /^The text on line 2 of \.env must be Key=value/],
  ])('%s is refused', (line, message) => expect(() => settingsOf(line)).toThrow(message));

  test('in a code page are refused, not guessed', () => {
    const file = Buffer.from(`${RPC}NodeName=Zürich`, 'latin1');
    expect(() => load({ file })).toThrow(/^NodeName on line 2 .* save the file as UTF-8/);
  });
});

describe("harmony's own files", () => {
  const common = {
    RPCUrl: 'https://rpc.example',
    WSUrl: 'wss://rpc.example',
    MemPoolPollingPeriod: 2000,
    PendingPoolSize: 4096,
    QueuedPoolSize: 2048,
    PendingTxEntryTopic: 'a',
    PendingTxExitTopic: 'b',
    QueuedTxEntryTopic: 'c',
    QueuedTxExitTopic: 'd',
    ConcurrencyFactor: 0.5,
    Port: 7100,
    NetworkingEnabled: true,
    NetworkingDiscoveryMode: 2,
    NetworkingRendezvous: 'this-is-rendezvous',
    NetworkingPort: 7101,
    NetworkingStream: 'this-is-stream',
    NetworkingBootstrap: '/ip4/127.0.0.1/tcp/7001/p2p/QmP9mDwJ3wLhQ8DzxJ5jApyEEtsjAeSoQ7ER1T6srgredW',
  };

  test.each([
    ['0.8', { RedisConnection: 'tcp', RedisAddress: '127.0.0.1:6379', RedisPassword: 'password', RedisDB: 1 }],
    ['0.8 on a socket', { RedisConnection: 'unix', RedisAddress: '/run/redis/redis.sock' }],
    ['0.9', { Pub0SubHost: '127.0.0.1', Pub0SubPort: 13001 }],
  ])('%s: every key takes effect, with no warning', (_version, broker) => {
    const written = Object.entries({ ...common, ...broker });
    const { settings, warnings } = load({ file: written.map(([key, value]) => `${key}=${value}`).join('\n') });
    const read = new Map(Object.entries(settings).map(([key, value]) => [key.toLowerCase(), String(value)]));
    for (const [key, value] of written) expect(read.get(key.toLowerCase()).replace(/\/$/, ''), key).toBe(String(value));
    expect(warnings).toEqual([]);
  });

  test('Networking keys are ignored, bad ones too, when networking is off', () => {
    const { settings, warnings } = load({
      file: `${RPC}NetworkingEnabled=false\nNetworkingPort=x\nNetworkingBootstrap=<address>`,
    });
    expect(settings).toMatchObject({ networkingPort: 7001, networkingBootstrap: [] });
    expect(warnings).toEqual([]);
  });
});

test('the example file loads, also with all its settings switched on', () => {
  const file = readFileSync('config/example.env', 'utf8');
  expect(load({ file }).warnings).toEqual([]);
  expect(load({ file: file.replace(/^#(?=\w+=)/gm, '') })).toMatchObject({
    settings: { networkingEnabled: true, redisAddress: '127.0.0.1:6379' },
    warnings: [],
  });
});
