import { isIP } from 'node:net';
import { homedir } from 'node:os';
import { multiaddr } from '@multiformats/multiaddr';
import { maskUrl } from './secrets.js';

/** One kind of value that a setting can take. */
export interface Kind<T> {
  /** Completes "it must be …". */
  readonly allowed: string;
  /** Undefined if the text is not of this kind. */
  parse(text: string): T | undefined;
  /** How a refused value may be shown. */
  mask?(text: string): string;
  /** What is wrong with a refused value, to be said instead of showing it. It follows the key: "has no name". */
  fault?(text: string): string | undefined;
}

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const MILLISECONDS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: HOUR, d: DAY };
const SIZE_PREFIXES = ['', 'k', 'm', 'g', 't'];
const MAX_PORT = 65_535;
const HOST_NAME = /^(?![\d.]+$)\w[\w.-]*$/;

const within = (value: number, min: number, max: number) => (value >= min && value <= max ? value : undefined);

export const integer = (min: number, max: number): Kind<number> => ({
  allowed: `a whole number from ${min} to ${max}`,
  parse: (text) => (/^\+?\d+(_\d+)*$/.test(text) ? within(Number(text.replaceAll('_', '')), min, max) : undefined),
});

export const port = integer(0, MAX_PORT);
export const remotePort = integer(1, MAX_PORT);

export const positiveNumber = (max: number): Kind<number> => ({
  allowed: `a number above 0, up to ${max}`,
  parse: (text) => (/^\+?(\d+\.?\d*|\.\d+)$/.test(text) ? within(Number(text), Number.MIN_VALUE, max) : undefined),
});

function parseTime(text: string): number {
  // A fraction needs a unit: 1.000 is a second to some readers and a millisecond to others.
  const [, amount, unit = 'ms'] = /^(\d+|\d*\.\d+(?=\s*[smhd]$))\s*(ms|s|m|h|d)?$/.exec(text.toLowerCase()) ?? [];
  return Math.round(Number(amount) * Number(MILLISECONDS[unit]));
}

export const duration = (min: number): Kind<number> => ({
  allowed: `whole milliseconds, or a time such as 1.5s, from ${min}ms to 24h`,
  parse: (text) => within(parseTime(text), min, DAY),
});

export const longDuration: Kind<number> = {
  allowed: 'a time such as 36h or 7d, from 1s to 3650d',
  parse: (text) => within(parseTime(text.replace(/(?<=[\d\s])days?$/i, 'd')), 1000, 3650 * DAY),
};

export const size: Kind<number> = {
  allowed: 'a size such as 500MB or 4GiB, from 1MiB to 16TiB',
  parse(text) {
    // Three decimals are refused: 1.500MB is a thousand times more to some readers than to others.
    const [, amount, prefix = '', suffix] =
      /^(\d+|\d*\.\d{1,2}(?=\s*[kmgt]))\s*(?:([kmgt])(ib|i|b)?|b)?$/.exec(text.toLowerCase()) ?? [];
    const unit = (suffix === 'b' ? 1000 : 1024) ** SIZE_PREFIXES.indexOf(prefix);
    return within(Math.round(Number(amount) * unit), 2 ** 20, 2 ** 44);
  },
};

export const boolean: Kind<boolean> = {
  allowed: 'true or false',
  parse(text) {
    if (/^(true|t|yes|y|on|1)$/i.test(text)) return true;
    return /^(false|f|no|n|off|0)$/i.test(text) ? false : undefined;
  },
};

export const oneOf = <const T extends string | number>(...choices: T[]): Kind<T> => ({
  allowed: `${choices.slice(0, -1).join(', ')} or ${choices.at(-1)}`,
  parse: (text) => choices.find((choice) => String(choice).toLowerCase() === text.toLowerCase()),
});

export const text = (maxBytes: number): Kind<string> => ({
  allowed: `text of up to ${maxBytes} bytes`,
  parse: (value) => (Buffer.byteLength(value) <= maxBytes && !/\p{Cc}/u.test(value) ? value : undefined),
});

export const secret: Kind<string> = { ...text(1024), mask: () => '…' };

/** It has to travel in an HTTP header. */
export const token: Kind<string> = {
  allowed: 'up to 1024 ASCII characters, without spaces',
  parse: (value) => (/^[!-~]{1,1024}$/.test(value) ? value : undefined),
  mask: () => '…',
};

export const folder: Kind<string> = {
  allowed: 'a path',
  parse: (value) => text(4096).parse(value.replace(/^~(?=$|[/\\])/, homedir)),
};

export const host: Kind<string> = {
  allowed: 'a host name or an IP address, without a port',
  parse(value) {
    const bare = value.replace(/^\[(.*)\]$/, '$1');
    return isIP(bare) !== 0 || HOST_NAME.test(bare) ? bare : undefined;
  },
};

/** Splits `host:port`. As in Go, an empty host is this machine. */
export function splitAddress(address: string): { host: string; port: number | null } | undefined {
  const [, name, digits] = /^(\[.*\]|[^:]*)(?::(\d+))?$/.exec(address) ?? [];
  const parsedHost = name === undefined ? undefined : host.parse(name || 'localhost');
  const parsedPort = digits === undefined ? null : remotePort.parse(digits);
  return parsedHost === undefined || parsedPort === undefined ? undefined : { host: parsedHost, port: parsedPort };
}

export const address: Kind<string> = {
  allowed: 'host:port',
  parse: (value) => (splitAddress(value) ? value : undefined),
};

export const multiaddrs: Kind<readonly string[]> = {
  allowed: 'TCP multiaddresses such as /ip4/192.0.2.1/tcp/7001, with commas between them',
  parse(value) {
    const addresses = value.split(/[\s,]+/).filter((part) => part !== '');
    return addresses.every(isTcpMultiaddr) ? addresses : undefined;
  },
};

function isTcpMultiaddr(value: string): boolean {
  try {
    const [first, second] = multiaddr(value).getComponents();
    return /^(ip[46]|dns[46]?)$/.test(first?.name ?? '') && second?.name === 'tcp';
  } catch {
    return false;
  }
}

export const rpcUrl: Kind<string> = {
  allowed: 'an http, https, ws or wss URL',
  parse: parseUrl,
  mask: maskUrl,
  fault: ipcFault,
};

export const wsUrl: Kind<string> = {
  allowed: 'a ws or wss URL',
  parse: (value) => parseUrl(value)?.replace(/^http/, 'ws'),
  mask: maskUrl,
  fault: ipcFault,
};

function ipcFault(value: string): string | undefined {
  const isPath = /^[./~\\]|^[a-z]:\\|^(ipc|unix|file):|\.(ipc|sock)$/i.test(value);
  return isPath ? 'is the path of an IPC socket, and IPC is not supported' : undefined;
}

function parseUrl(value: string): string | undefined {
  // The URL parser would take a mistyped scheme, or an IPC path, for a host name.
  if (/\s|^[./~\\]|^[a-z]:\\|^[^:]*\.ipc$|^(ipc|unix):\D|^(https?|wss?)(:?\/(?!\/)|\/\/|:(?!\/\/))/i.test(value))
    return undefined;
  const whole = /^[a-z][a-z\d+.-]*:\/\//i.test(value) ? value : `${schemeFor(value)}://${value}`;
  if (!URL.canParse(whole)) return undefined;
  const url = new URL(whole);
  // A fragment is never sent, so it can only be the rest of a password with an unescaped `#`.
  const isSound = /^(http|ws)s?:$/.test(url.protocol) && url.hash === '' && !/^\d+(:|$)/.test(value);
  return isSound ? url.href : undefined;
}

/** A public name without a port is a hosted endpoint, whose API key must not travel in the clear. */
function schemeFor(value: string): string {
  if (!URL.canParse(`http://${value}`)) return 'http';
  const { hostname, port: given } = new URL(`http://${value}`);
  const hasPort = given !== '' || /^[^/]*:80(\/|$)/.test(value);
  const isHosted = !hasPort && hostname.includes('.') && isIP(hostname) === 0;
  return isHosted || given === '443' ? 'https' : 'http';
}
