// Stands in for your wallet on the demo. Its keys are public, so never use it on a real chain.
//   node examples/send.js --to ADDRESS --amount ETHER_OR_TOKENS [--token ADDRESS] [--tip GWEI] [--nonce N]
//                         [--account 0-9] [--url URL]
import { parseArgs } from 'node:util';
import { Contract, HDNodeWallet, JsonRpcProvider, parseEther, parseUnits } from 'ethers';

const PHRASE = 'test test test test test test test test test test test junk';
const ERC20 = ['function decimals() view returns (uint8)', 'function transfer(address to, uint256 amount)'];

const flags = ['to', 'amount', 'token', 'tip', 'nonce', 'account', 'url'];
const { values } = parseArgs({ options: Object.fromEntries(flags.map((flag) => [flag, { type: 'string' }])) });
const { to, amount, token, tip = '5', nonce, account = '0', url = 'http://127.0.0.1:7000' } = values;
if (!to || !amount) throw new Error('Give --to and --amount');

const provider = new JsonRpcProvider(url);
const wallet = HDNodeWallet.fromPhrase(PHRASE, '', `m/44'/60'/0'/0/${account}`).connect(provider);

const { baseFeePerGas } = await provider.getBlock('latest');
const maxPriorityFeePerGas = parseUnits(tip, 'gwei');
const terms = { nonce, maxPriorityFeePerGas, maxFeePerGas: 2n * baseFeePerGas + maxPriorityFeePerGas };

const tx = token ? await sendTokens() : await wallet.sendTransaction({ ...terms, to, value: parseEther(amount) });
console.log(`Sent ${tx.hash} with nonce ${tx.nonce}`);

/** With a gas limit of its own, because ethers would not send a transfer that is going to revert. */
async function sendTokens() {
  const contract = new Contract(token, ERC20, wallet);
  return contract.transfer(to, parseUnits(amount, await contract.decimals()), { ...terms, gasLimit: 60_000 });
}
