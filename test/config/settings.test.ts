import { homedir } from 'node:os';
import { describe, expect, test } from 'vitest';
import { checkSettings, flagOf, SECTIONS, SettingsError } from '../../src/config/index.js';
import { load, RPC, settingsOf } from './support.js';

const SETTINGS = SECTIONS.flatMap((section) => section.settings);

function refusalOf(input) {
  try {
    load(input);
  } catch (error) {
    expect(error).toBeInstanceOf(SettingsError);
    return error.message;
  }
  throw new Error('It was accepted.');
}

describe('where settings come from', () => {
  test('flags override the environment, which overrides the file', () => {
    const { settings, warnings } = load({
      file: `${RPC}Port=1\nNodeName=file\nPendingPoolSize=5\nApiToken=kept`,
      environment: { PORT: '2', NodeName: 'environment', API_TOKEN: '', PATH: '/bin' },
      args: ['--port', '3'],
    });
    expect(settings).toMatchObject({ port: 3, nodeName: 'environment', pendingPoolSize: 5, apiToken: 'kept' });
    expect(warnings).toEqual([]);
  });

  test('--config is read in place of .env, and must exist', () => {
    const files = { 'other.env': `${RPC}Port=2` };
    const { settings } = load({ file: 'NodeName=a', files, args: ['--config=other.env'] });
    expect(settings).toMatchObject({ port: 2, nodeName: null });
    expect(refusalOf({ args: ['--config', 'gone.env'] })).toBe('The settings file gone.env does not exist.');
  });

  test('a switch needs no value', () => {
    const enabled = (...args) => load({ file: RPC, args }).settings.networkingEnabled;
    expect(enabled('--networking-enabled', '--port', '1')).toBe(true);
    expect(enabled('--networking-enabled')).toBe(true);
    expect(enabled('--networking-enabled', 'no')).toBe(false);
  });

  test('flags are the keys in kebab case', () => {
    expect(['RPCUrl', 'RedisDB', 'Pub0SubHost', 'MemPoolPollingPeriod'].map(flagOf)).toEqual([
      'rpc-url',
      'redis-db',
      'pub0sub-host',
      'mem-pool-polling-period',
    ]);
  });

  test("a program's settings are the keys in camel case, and are checked alike", () => {
    const { settings } = checkSettings({ rpcUrl: 'localhost:8545', port: 0, wsUrl: undefined });
    expect(settings).toMatchObject({ rpcUrl: 'http://localhost:8545/', port: 0, wsUrl: null });
    expect(checkSettings(settings).settings).toEqual(settings);
    expect(
      Object.keys(settings)
        .map((key) => key.toLowerCase())
        .sort(),
    ).toEqual(SETTINGS.map(({ key }) => key.toLowerCase()).sort());
    expect(() => checkSettings({ rpcUrl: 'localhost', port: 1.5 })).toThrow('Port given to startNode is "1.5"');
  });
});

describe('what a value may look like', () => {
  test.each([
    ['localhost:8545', 'http://localhost:8545/'],
    ['geth', 'http://geth/'],
    ['127.0.0.1:8545', 'http://127.0.0.1:8545/'],
    ['[::1]:8545', 'http://[::1]:8545/'],
    ['me:pw@localhost:8545', 'http://me:pw@localhost:8545/'],
    ['rpc.example/v3/key', 'https://rpc.example/v3/key'],
    ['rpc.example:443', 'https://rpc.example/'],
    ['rpc.example:80', 'http://rpc.example/'],
    ['WS://localhost:8546', 'ws://localhost:8546/'],
    ['https://me:p%40ss@rpc.example/?key=1', 'https://me:p%40ss@rpc.example/?key=1'],
  ])('RPCUrl=%s is %s', (written, meant) => expect(load({ file: `RPCUrl=${written}` }).settings.rpcUrl).toBe(meant));

  test.each([
    ['WSUrl=localhost:8546', { wsUrl: 'ws://localhost:8546/' }],
    ['WSUrl=rpc.example/key', { wsUrl: 'wss://rpc.example/key' }],
    ['DropGracePeriod=1.5s', { dropGracePeriod: 1500 }],
    ['DropGracePeriod=250 ms', { dropGracePeriod: 250 }],
    ['DropGracePeriod=0', { dropGracePeriod: 0 }],
    ['HistoryRetention=36h', { historyRetention: 36 * 3_600_000 }],
    ['HistoryRetention=1.5d', { historyRetention: 36 * 3_600_000 }],
    ['HistoryRetention=30 days', { historyRetention: 30 * 86_400_000 }],
    ['HistoryMaxSize=500MB', { historyMaxSize: 500e6 }],
    ['HistoryMaxSize=1.5 GiB', { historyMaxSize: 1.5 * 2 ** 30 }],
    ['HistoryMaxSize=4g', { historyMaxSize: 2 ** 32 }],
    ['HistoryMaxSize=64Mi', { historyMaxSize: 2 ** 26 }],
    ['PendingPoolSize=300_000', { pendingPoolSize: 300_000 }],
    ['ListenHost=[::1]', { listenHost: '::1' }],
    ['LogLevel=DEBUG', { logLevel: 'debug' }],
    ['DataDir=~/mesh', { dataDir: `${homedir()}/mesh` }],
    [
      'NetworkingEnabled=on\nNetworkingBootstrap=/dns4/a/tcp/1, /ip6/::1/tcp/2,',
      { networkingBootstrap: ['/dns4/a/tcp/1', '/ip6/::1/tcp/2'] },
    ],
  ])('%s', (lines, meant) => expect(settingsOf(lines)).toMatchObject(meant));
});

describe('a bad setting', () => {
  test('is refused with its key, its place, its value and what is allowed', () => {
    expect(refusalOf({ file: `${RPC}port=70000` })).toBe(
      'Port on line 2 of .env is "70000"; it must be a whole number from 0 to 65535.',
    );
    expect(refusalOf({ file: RPC, environment: { LOG_LEVEL: 'loud' } })).toBe(
      'LogLevel from the environment variable LOG_LEVEL is "loud"; it must be trace, debug, info, warn, error, fatal or silent.',
    );
  });

  test.each([
    'RPCUrl=/var/lib/geth/geth.ipc',
    'RPCUrl=geth.ipc',
    'RPCUrl=data/geth.ipc',
    'RPCUrl=ipc:///tmp/reth.ipc',
    'WSUrl=\\\\.\\pipe\\geth.ipc',
  ])('%s is told that IPC is not supported', (line) => {
    expect(refusalOf({ file: RPC + line })).toMatch(/Url on line 2 of .env .* IPC is not supported; it must be an? /);
  });

  test.each([
    'RPCUrl=https://<rpc-node>',
    'HistoryRetention=7',
    'HistoryRetention=0',
    'HistoryMaxSize=4096',
    'HistoryMaxSize=1,5GB',
    'HistoryMaxSize=1.500GB',
    'HistoryMaxSize=4GiBs',
    'RPCUrl=ftp://localhost',
    'RPCUrl=http//localhost:8545',
    'RPCUrl=http:/localhost:8545',
    'RPCUrl=8545',
    'RPCUrl=localhost:port',
    'MemPoolPollingPeriod=0',
    'MemPoolPollingPeriod=1.000',
    'MemPoolPollingPeriod=25h',
    'PendingPoolSize=262,144',
    'PendingPoolSize=-1',
    'ConcurrencyFactor=0',
    'ConcurrencyFactor=0,5',
    'NetworkingEnabled=maybe',
    'NetworkingDiscoveryMode=3',
    'NetworkingBootstrap=127.0.0.1:7001',
    'NetworkingBootstrap=/ip4/127.0.0.1/udp/7001',
    'ListenHost=0.0.0.0:7000',
    'ListenHost=127.0.0.256',
    'RedisAddress=localhost:0',
    `QueuedTxExitTopic=${'é'.repeat(128)}`,
  ])('%s', (line) => {
    const message = refusalOf({ file: `${RPC}NetworkingEnabled=true\n${line}` });
    expect(message).toMatch(new RegExp(`^${line.split('=')[0]} on line 3 of .env is ".+"; it must be .+\\.$`));
  });

  test('that is missing points to a misspelt key', () => {
    expect(refusalOf({})).toMatch(/^RPCUrl is not set; it must be an http.* --rpc-url\.$/);
    expect(refusalOf({ file: 'RPCUri=localhost' })).toMatch(/RPCUri on line 1 of .env is not a setting/);
  });

  test.each([
    [['--prot', '1'], 'There is no flag --prot; the nearest is --port.'],
    [['--port'], '--port needs a value.'],
    [['--port', '--node-name', 'a'], '--port needs a value.'],
    [['--port', '1', '2'], 'The argument after --port must be a flag; --help lists them.'],
  ])('among the flags %j', (args, message) => expect(refusalOf({ file: RPC, args })).toBe(message));

  test.each([
    { file: 'RPCUrl=htps://rpc.example/v3/SECRET' },
    { file: 'RPCUrl=htps://rpc.example?key=SECRET' },
    { file: 'RPCUrl=htps://SECRET0123456789abcdef0123.rpc.example' },
    { file: 'RPCUrl=https://me:SECRET@rpc.example:port' },
    { file: 'RPCUrl=https://me:SECRET/x@rpc.example' },
    { file: 'RPCUrl=https://me:SECRET#x@rpc.example' },
    { file: 'RPCUrl="https://me:SECRET#x@rpc.example"' },
    { file: 'RPCUrl=me:SECRET@rpc.example:port' },
    { file: `${RPC}WSUrl=wss://rpc.example SECRET` },
    { file: `${RPC}ApiToken=SECRET and more` },
    { file: `${RPC}ApiToken="SECRET` },
    { file: `${RPC}ApiToken SECRET` },
    { file: `${RPC}RedisPassword=SECRET\u0007` },
    { file: `${RPC}RedisAddress=redis://:SECRET@localhost:6379` },
    { file: `${RPC}Port=7000 ApiToken=SECRET` },
    { args: ['https://rpc.example/SECRET'] },
    { args: ['--api-tokn=SECRET'] },
    { args: ['--api-token', 'my', 'SECRET'] },
  ])('never shows a secret: %j', (input) => expect(refusalOf(input)).not.toMatch(/SECRET/i));
});

test.each([
  ['PendingPolSize=1', 'PendingPolSize on line 2 of .env is not a setting; the nearest is PendingPoolSize.'],
  ['API_TOKN=hidden', 'API_TOKN on line 2 of .env is not a setting; the nearest is ApiToken.'],
  ['Port=1\nPORT=2', 'Port is set twice; the value on line 3 of .env overrides the one on line 2 of .env.'],
  ['NetworkingBootstrap=/dns4/a/tcp/1', 'NetworkingBootstrap has no effect without NetworkingEnabled.'],
])('%j gets a warning', (lines, warning) => expect(load({ file: RPC + lines }).warnings).toEqual([warning]));
