import { expect, test } from 'vitest';
import { checkSettings, secretsOf } from '../../src/config/index.js';
import { settingsOf } from './support.js';

test.each([
  ['postgres://me:p%40ss@db:5432/mesh?sslmode=verify-full', ['p%40ss', 'p@ss']],
  ['postgresql://me:p@ss:word@[::1]/mesh', ['p@ss:word']],
  ['postgresql://me@/mesh?host=/run/postgresql', []],
  ['postgresql://me:hidden@/mesh?host=/run/postgresql', ['hidden']],
  ['postgresql:///mesh?user=me@server&password=a%2Fb+c', ['a%2Fb+c', 'a/b c']],
])('DatabaseUrl=%s is taken, and its password is a secret', (url, passwords) => {
  const settings = settingsOf(`DatabaseUrl=${url}`);
  expect(settings.databaseUrl).toBe(url);
  expect(secretsOf(settings)).toEqual(passwords);
});

test.each([
  'mysql://me:SECRET@db/mesh',
  'me:SECRET@db/mesh',
  'postgres://me:SECRET',
  'postgres://me:SECRET/x@db/mesh',
  'postgres://me:12/SECRET@db/mesh',
  'postgres://me:12?SECRET@db/mesh',
  '"postgres://me:12#SECRET@db/mesh"',
  'postgres://me:SECRET@one,two/mesh',
  'host=db password=SECRET',
])('DatabaseUrl=%s is refused, and not shown', (url) => {
  expect(() => settingsOf(`DatabaseUrl=${url}`)).toThrow(/^DatabaseUrl on line 2 of .env is "(\w+:\/\/)?…"; it must/);
});

test('WebhookAllow takes hosts, addresses and ranges, in any way that people write a list', () => {
  const meant = ['receiver.internal', '10.0.0.0/8', '::1', 'fd00::/8'];
  for (const text of [
    'Receiver.Internal, 10.0.0.0/8,[::1], [FD00::]/8,',
    'receiver.internal 10.0.0.0/8 ::1 fd00::/8',
    JSON.stringify(meant),
    meant,
  ]) {
    expect(checkSettings({ rpcUrl: 'localhost', webhookAllow: text }).settings.webhookAllow).toEqual(meant);
  }
  expect(settingsOf('WebhookAllow=[::1]').webhookAllow).toEqual(['::1']);
});

test.each([
  ['http://localhost/SECRET', 'has a URL, of which only the host belongs here;'],
  ['localhost/SECRET', 'has a URL, of which only the host belongs here;'],
  ['a,localhost:8080', 'has a host with a port'],
  ['[::1]:8080', 'has a host with a port'],
  ['10.0.0.0/33', 'is "10.0.0.0/33"; it must be host names'],
  ['localhost/8', 'is "localhost/8"'],
  ['10.0.0/8', 'is "10.0.0/8"'],
  ['*.internal', 'is "*.internal"'],
])('WebhookAllow=%s is refused', (text, message) => {
  expect(() => settingsOf(`WebhookAllow=${text}`)).toThrow(`WebhookAllow on line 2 of .env ${message}`);
});

test('AdminToken is a secret, and must differ from ApiToken', () => {
  expect(secretsOf(settingsOf('AdminToken=one\nApiToken=two'))).toEqual(['two', 'one']);
  expect(() => settingsOf('AdminToken=one\nApiToken=one')).toThrow(/^AdminToken is the same as ApiToken/);
});
