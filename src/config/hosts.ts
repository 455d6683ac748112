import { isIP } from 'node:net';
import { host, type Kind, splitAddress } from './kinds.js';

/** People also write a list as JSON, whose brackets are not those of an IPv6 address. */
const itemsIn = (text: string): string[] =>
  text
    .replace(/^\[\s*(["'].*)?\]$/s, '$1')
    .split(/[\s,;"']+/)
    .filter((item) => item !== '');

function parseItem(item: string): string | undefined {
  const [, name = '', bits] = /^([^/%]*)(?:\/(0|[1-9]\d*))?$/.exec(item.toLowerCase()) ?? [];
  const bare = host.parse(name);
  if (bare === undefined || bits === undefined) return bare;
  const family = isIP(bare);
  return family !== 0 && Number(bits) <= (family === 4 ? 32 : 128) ? `${bare}/${bits}` : undefined;
}

export const hosts: Kind<readonly string[]> = {
  allowed: 'host names, IP addresses or ranges such as 10.0.0.0/8, with commas between them',
  parse(text) {
    const items = itemsIn(text).map(parseItem);
    return items.every((item) => item !== undefined) ? items : undefined;
  },
  fault(text) {
    const item = itemsIn(text).find((each) => parseItem(each) === undefined) ?? '';
    // A webhook's URL is not shown, since its path may be a secret.
    if (/:\/\/|\/\D/.test(item)) return 'has a URL, of which only the host belongs here';
    return splitAddress(item)?.port ? 'has a host with a port, and a host is allowed on all its ports' : undefined;
  },
};
