// The chain of docker-compose.yml: anvil and its traffic, behind three endpoints that each show part of the pool.
// Usage: serve.ts HOST PORT PORT PORT
import { RpcProxy } from './rpc-proxy.js';
import { startTrafficChain, Traffic } from './traffic.js';
import { untilInterrupted } from './until-interrupted.js';

await untilInterrupted(async (signal) => {
  const [host, ...ports] = process.argv.slice(2);
  if (ports.length !== 3) throw new Error('usage: serve.ts HOST PORT PORT PORT');

  const anvil = await startTrafficChain();
  try {
    const traffic = await Traffic.prepare(anvil);
    for (const [index, port] of ports.entries()) {
      await RpcProxy.start(anvil, { host, port: Number(port), sees: traffic.shareOf(index) });
    }
    console.log(`A local chain with generated traffic is served on ports ${ports.join(', ')}.`);
    await traffic.run(signal);
  } finally {
    await anvil.stop();
  }
});
