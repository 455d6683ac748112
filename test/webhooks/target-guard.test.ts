import { expect, test } from 'vitest';
import { readUrl } from '../../src/webhooks/definition.js';
import { TargetGuard } from '../../src/webhooks/target-guard.js';

// Nothing here connects to anything, or asks a real resolver.

const resolving =
  (...addresses) =>
  async () =>
    addresses.map((address) => ({ address, family: address.includes(':') ? 6 : 4 }));

test.each([
  ['loopback', ['127.0.0.1', '127.255.0.9', '::1', '::ffff:127.0.0.1', '::ffff:7f00:1', '64:ff9b::7f00:1']],
  ['private', ['10.0.0.1', '172.16.0.1', '172.31.255.255', '192.168.1.1', '100.64.0.1', 'fd00::1', '::ffff:10.0.0.1']],
  ['link-local', ['169.254.1.1', 'fe80::1', 'fe80::1%eth0', '64:ff9b::a9fe:101']],
  [
    'reserved',
    ['0.0.0.0', '0.1.2.3', '::', '224.0.0.1', '255.255.255.255', 'ff02::1', '2002:7f00:1::', '::7f00:1', 'fec0::1'],
  ],
  [null, ['8.8.8.8', '172.32.0.1', '100.128.0.1', '2606:4700::1111', '::ffff:8.8.8.8', '64:ff9b::808:808']],
])('these addresses are refused as %s', (kind, addresses) => {
  const guard = new TargetGuard([]);
  expect(addresses.map((address) => guard.refusalOf(address))).toEqual(addresses.map(() => kind));
});

test('WebhookAllow opens what it lists, and no more', () => {
  const guard = new TargetGuard(['10.1.0.0/16', '127.0.0.1', 'fd00::/64']);
  const refused = (...addresses) => addresses.filter((address) => guard.refusalOf(address) !== null);
  expect(refused('10.1.2.3', '::ffff:10.1.2.3', '127.0.0.1', 'fd00::5')).toEqual([]);
  expect(refused('10.2.0.1', '127.0.0.2', '::1', 'fd00:0:0:1::5')).toHaveLength(4);
});

test('a name is judged by its addresses, unless the name itself is listed', async () => {
  const mixed = new TargetGuard([], resolving('10.0.0.1', '8.8.8.8'));
  expect(await mixed.addressesOf('hooks.test')).toEqual([{ address: '8.8.8.8', family: 4 }]);
  const inner = new TargetGuard(['ledger.test'], resolving('10.0.0.1'));
  expect(await inner.addressesOf('ledger.test.')).toHaveLength(1);
  await expect(inner.addressesOf('other.ledger.test')).rejects.toThrow('a private address');
});

test.each(['2130706433', '0x7f.1', '127.1', '0177.0.0.1', '[::ffff:127.0.0.1]', 'public.test@127.0.0.1', 'inner.test'])(
  'a URL whose host is %s is refused, without being quoted',
  async (host) => {
    const refusal = await readUrl(`http://${host}/the-path`, new TargetGuard([], resolving('127.0.0.1'))).catch(String);
    expect(refusal).toMatch(/loopback address, and WebhookAllow does not list it/);
    expect(refusal).not.toContain('the-path');
  },
);

test.each([
  'hooks.test/the-path',
  'ftp://hooks.test/the-path',
  'http:///the-path',
  'http://a b/the-path',
  'http://u:%zz@hooks.test/the-path',
])('%s is no URL for a webhook', async (url) => {
  const refusal = await readUrl(url, new TargetGuard([], resolving('8.8.8.8'))).catch(String);
  expect(refusal).toMatch(/^InputError: bad argument: the webhook's URL/);
  expect(refusal).not.toContain('the-path');
});
