import { expect, onTestFinished, test } from 'vitest';
import { NodeProcess } from '../../scripts/devnet/index.js';
import { outcomeOf, proxyOf, statOf, useAnvil } from '../node/support.js';

const anvil = useAnvil();

test('check and a node get in with RPCHeaders, and do not show a key that is refused', async () => {
  const proxy = await proxyOf(anvil);
  let accepted = 'open-sesame';
  proxy.onHttp = async ({ request, response }, forward) => {
    const key = request.headers['x-api-key'];
    return key === accepted ? response.end(await forward()) : response.writeHead(401).end(`unknown key ${key}`);
  };
  const RPCHeaders = `X-Api-Key: ${accepted}`;
  expect(await outcomeOf(['check', '--rpc-url', proxy.url], { env: { RPCHeaders } })).toMatchObject({ code: 0 });
  const node = await NodeProcess.start({ RPCUrl: proxy.url, RPCHeaders });
  onTestFinished(() => node.stop());
  await expect.poll(() => statOf(node.url)).toMatchObject({ healthy: true, problems: [] });

  accepted = 'another';
  const stat = async () => JSON.stringify(await statOf(node.url));
  await expect.poll(stat).toContain('HTTP 401: unknown key ***');
  expect(await stat()).not.toContain('sesame');
});
