// Prints all that happens to the transactions from or to one address, until Ctrl-C.
//   node examples/watch-address.js [URL[,URL...]] [ADDRESS]
import { MempoolClient } from 'mempool-mesh/client';

const [urls = 'http://127.0.0.1:7000', given] = process.argv.slice(2);
const client = new MempoolClient(urls.split(','), { token: process.env.API_TOKEN });

const address = given ?? (await nextSender());
const events = client.events({ filter: { address: [address] } });
await events.ready;
console.log(`Watching ${address}`);

for await (const { at, kind, tx } of events) {
  console.log(`${at} ${kind} ${tx.hash}: ${tx.value} wei from ${tx.from} to ${tx.to}`);
}

/** With no address given, any busy one will do. */
async function nextSender() {
  for await (const { tx } of client.events({ kinds: ['PENDING'] })) return tx.from;
}
