import { HDNodeWallet, parseEther, parseUnits, toQuantity } from 'ethers';
import type { Anvil } from './anvil.js';
import { TOKEN } from './crowd.js';
import { grantTokens } from './token.js';

/** The accounts that a visitor to the demo can send from. They are anvil's and Hardhat's usual ones. */
export const GUESTS = { phrase: 'test test test test test test test test test test test junk', count: 10 };

const ETHER_EACH = parseEther('10000');
const TOKENS_EACH = parseUnits('1000', TOKEN.decimals);

/** Gives them ether and tokens, and returns their addresses in lower case. */
export async function fundGuests(anvil: Anvil, token: string): Promise<Set<string>> {
  const parent = HDNodeWallet.fromPhrase(GUESTS.phrase, '', "m/44'/60'/0'/0");
  const addresses = Array.from({ length: GUESTS.count }, (_, index) => parent.deriveChild(index).address.toLowerCase());
  for (const address of addresses) {
    await anvil.rpc('anvil_setBalance', address, toQuantity(ETHER_EACH));
    await grantTokens(anvil, token, address, TOKENS_EACH);
  }
  return new Set(addresses);
}
