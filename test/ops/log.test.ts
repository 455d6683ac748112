import { expect, test } from 'vitest';
import { checkSettings, secretsOf } from '../../src/config/index.js';
import { createLog, readable } from '../../src/ops/log.js';
import { painter } from '../../src/ops/terminal.js';

const HOSTILE = 'a\x1b[2J\nINFO forged\x9b\u202e';

function logTo({ level = 'info', secrets = [], wrap = (out) => out } = {}) {
  const lines = [];
  return { lines, log: createLog(level, secrets, wrap({ write: (line) => lines.push(line) })) };
}

const onTerminal = (isColoured = false) => logTo({ wrap: (out) => readable(out, painter(isColoured)) });

test('a line is JSON with a named level, and keeps text exactly but prints no control character', () => {
  const { lines, log } = logTo({ level: 'warn' });
  log.info('too quiet');
  log.warn({ name: HOSTILE }, 'A peer joined');
  expect(lines).toEqual([expect.stringMatching(/^[ -~]+\n$/)]);
  expect(JSON.parse(lines[0])).toEqual({
    level: 'warn',
    time: expect.any(String),
    name: HOSTILE,
    msg: 'A peer joined',
  });
});

test('on a terminal it has the time, the level, the message and the fields that add to it', () => {
  const { lines, log } = onTerminal();
  log.info({ url: 'http://a', count: 2, name: 'two words' }, 'Serving at http://a');
  log.error({ err: new Error('boom') }, 'It failed');
  expect(lines.map((line) => line.replace(/^\d\d:\d\d:\d\d /, ''))).toEqual([
    'INFO  Serving at http://a count=2 name="two words"\n',
    'ERROR It failed error=boom\n',
  ]);
});

test("on a terminal, a peer's text cannot move the cursor or forge a line", () => {
  const { lines, log } = onTerminal();
  log.warn({ name: HOSTILE, [HOSTILE]: 1, nested: { HOSTILE }, err: new Error(HOSTILE) }, `Hello ${HOSTILE}`);
  expect(lines).toEqual([expect.stringMatching(/^[ -~]+\n$/)]);
  expect(lines[0]).toContain('Hello a\\u001b[2J\\u000aINFO forged\\u009b\\u202e');
});

test('colours mark the level', () => {
  const { lines, log } = onTerminal(true);
  log.warn('Careful');
  expect(lines[0]).toContain('\x1b[33mWARN \x1b[0m Careful');
});

test('a secret that an error quotes is hidden', () => {
  const { settings } = checkSettings({
    rpcUrl: 'https://me:SECRET-password@rpc.example/v3/SECRET-in-the-path',
    wsUrl: 'wss://rpc.example?key=SECRET-in-the-query',
    apiToken: 'SECRET"with\\escapes',
    redisPassword: 'SECRET-of-redis',
  });
  const { lines, log } = logTo({ secrets: secretsOf(settings) });
  log.error(
    { err: new Error(`${settings.rpcUrl} ${settings.wsUrl}`), token: settings.apiToken },
    settings.redisPassword,
  );
  expect(lines[0]).not.toContain('SECRET');
  expect(JSON.parse(lines[0]).err.message).toBe('https://me:…@rpc.example/v3/… wss://rpc.example/…');
});
