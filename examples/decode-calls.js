// Prints a token's transfers while they are still pending, until Ctrl-C.
//   node examples/decode-calls.js [URL[,URL...]] [TOKEN_ADDRESS]
import { MempoolClient, MempoolListener } from 'mempool-mesh/client';

const [list = 'http://127.0.0.1:7000', given] = process.argv.slice(2);
const urls = list.split(',');
const options = { token: process.env.API_TOKEN };

const address = given ?? (await nextToken());
const abi = ['function transfer(address to, uint256 amount)'];

await new MempoolListener(urls, options).listen({ address, abi, functionName: 'transfer' }, ({ args, from, hash }) => {
  console.log(`${hash}: ${from} sends ${args.amount} to ${args.to}`);
});
console.log(`Listening to ${address}`);

/** With no address given, takes the next contract on which someone calls `transfer`. */
async function nextToken() {
  const events = new MempoolClient(urls, options).events({ filter: { selector: ['0xa9059cbb'] } });
  for await (const { tx } of events) return tx.to;
}
