import { concat, dataLength, getCreateAddress, Interface, id, toBeHex } from 'ethers';
import type { Anvil } from './anvil.js';
import { assemble, inMemory } from './assembler.js';
import type { Wallet } from './wallet.js';

export const TOKEN_ABI = new Interface([
  'function transfer(address to, uint256 amount) returns (bool)',
  'function balanceOf(address owner) view returns (uint256)',
  'function approve(address spender, uint256 amount) returns (bool)',
  'function symbol() view returns (string)',
  'function decimals() view returns (uint8)',
]);

const EXCHANGE_ABI = new Interface([
  'function swapExactETHForTokens(uint256 least, address[] path, address to, uint256 deadline) payable',
]);

export interface TokenName {
  symbol: string;
  decimals: number;
}

const selector = (signature: string) => id(signature).slice(0, 10);

/** The ERC-20 functions that the traffic needs. An account's balance is stored under its address. */
const tokenCode = ({ symbol, decimals }: TokenName) =>
  assemble(`
    0 CALLDATALOAD 224 SHR
    DUP1 ${selector('transfer(address,uint256)')} EQ @transfer JUMPI
    DUP1 ${selector('approve(address,uint256)')} EQ @approve JUMPI
    DUP1 ${selector('symbol()')} EQ @symbol JUMPI
    DUP1 ${selector('decimals()')} EQ @decimals JUMPI
    ${selector('balanceOf(address)')} EQ @balanceOf JUMPI
    0 0 REVERT
  overdrawn:
    ${inMemory(TOKEN_ABI.encodeErrorResult('Error', ['transfer amount exceeds balance']))} REVERT
  symbol:
    ${inMemory(TOKEN_ABI.encodeFunctionResult('symbol', [symbol]))} RETURN
  decimals:
    ${decimals} 0 MSTORE 32 0 RETURN
  approve:
    CALLER 0 MSTORE 4 CALLDATALOAD 32 MSTORE
    36 CALLDATALOAD 64 0 KECCAK256 SSTORE
    1 0 MSTORE 32 0 RETURN
  balanceOf:
    4 CALLDATALOAD SLOAD 0 MSTORE 32 0 RETURN
  transfer:
    36 CALLDATALOAD CALLER SLOAD                          ; the amount, and the sender's balance
    DUP2 DUP2 LT @overdrawn JUMPI
    DUP2 SWAP1 SUB CALLER SSTORE                          ; debit
    DUP1 4 CALLDATALOAD SLOAD ADD 4 CALLDATALOAD SSTORE   ; credit
    0 MSTORE 4 CALLDATALOAD CALLER ${id('Transfer(address,address,uint256)')} 32 0 LOG3
    1 0 MSTORE 32 0 RETURN
`);

/** Calls the contract in its first word with the rest of its input, as a wallet contract or an exchange's router does. */
const FORWARDER = assemble(`
    CALLDATASIZE 0 0 CALLDATACOPY
    0 0 32 CALLDATASIZE SUB 32 0 0 CALLDATALOAD GAS CALL @done JUMPI
    0 0 REVERT
  done:
    STOP
`);

/** Pays its caller 2,500 of a token with six decimals for each ether, out of its own balance. */
const exchangeCode = (token: string) =>
  assemble(`
    0 150000 MSTORE                                       ; costs about as much gas as a real pool's arithmetic
    ${selector('transfer(address,uint256)')} 0 MSTORE CALLER 32 MSTORE 400000000 CALLVALUE DIV 64 MSTORE
    0 0 68 28 0 ${token} GAS CALL @done JUMPI
    0 0 REVERT
  done:
    STOP
`);

async function deploy(deployer: Wallet, runtime: string, setUp = ''): Promise<string> {
  const init = assemble(`${setUp} ${dataLength(runtime)} DUP1 DUP1 CODESIZE SUB 0 CODECOPY 0 RETURN`);
  const data = concat([init, runtime]);
  return getCreateAddress(await deployer.send({ to: null, value: 0, data, gasLimit: 250_000 }));
}

/** Sends the deployment and returns the token's address. Once that is mined, the deployer has the whole supply. */
export function deployToken(deployer: Wallet, name: TokenName = { symbol: 'TEST', decimals: 18 }): Promise<string> {
  return deploy(deployer, tokenCode(name), `${10n ** 30n} CALLER SSTORE`);
}

export function deployForwarder(deployer: Wallet): Promise<string> {
  return deploy(deployer, FORWARDER);
}

export function deployExchange(deployer: Wallet, token: string): Promise<string> {
  return deploy(deployer, exchangeCode(token));
}

/** Gives an account a balance without a transaction. */
export async function grantTokens({ rpc }: Anvil, token: string, owner: string, amount: bigint): Promise<void> {
  await rpc('anvil_setStorageAt', token, toBeHex(owner, 32), toBeHex(amount, 32));
}

/** The fields of a transaction that moves tokens. */
export function tokenTransfer(token: string, to: string, amount: bigint) {
  return { to: token, value: 0, data: TOKEN_ABI.encodeFunctionData('transfer', [to, amount]), gasLimit: 60_000 };
}

/** The same out of a forwarder's balance. Only the receipt shows who is paid. */
export function forwardedTransfer(forwarder: string, token: string, to: string, amount: bigint) {
  const data = concat([toBeHex(token, 32), tokenTransfer(token, to, amount).data]);
  return { to: forwarder, value: 0, data, gasLimit: 90_000 };
}

export function tokenApproval(token: string, spender: string, amount: bigint) {
  return { to: token, value: 0, data: TOKEN_ABI.encodeFunctionData('approve', [spender, amount]), gasLimit: 70_000 };
}

/** Buys tokens with ether. As a wallet does, it sets a gas limit of twice what it needs. */
export function swap(exchange: string, token: string, buyer: string, value: bigint) {
  const data = EXCHANGE_ABI.encodeFunctionData('swapExactETHForTokens', [0, [token], buyer, 2 ** 32]);
  return { to: exchange, value, data, gasLimit: 200_000 };
}
