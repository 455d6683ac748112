import { concat, dataLength, getCreateAddress, Interface, id, toBeHex } from 'ethers';
import type { Wallet } from './wallet.js';

export const TOKEN_ABI = new Interface([
  'function transfer(address to, uint256 amount) returns (bool)',
  'function balanceOf(address owner) view returns (uint256)',
]);

const OPCODES: Record<string, number> = {
  STOP: 0x00,
  ADD: 0x01,
  SUB: 0x03,
  LT: 0x10,
  EQ: 0x14,
  SHR: 0x1c,
  CALLER: 0x33,
  CALLDATALOAD: 0x35,
  CALLDATASIZE: 0x36,
  CALLDATACOPY: 0x37,
  CODESIZE: 0x38,
  CODECOPY: 0x39,
  MSTORE: 0x52,
  SLOAD: 0x54,
  SSTORE: 0x55,
  JUMPI: 0x57,
  GAS: 0x5a,
  DUP1: 0x80,
  DUP2: 0x81,
  SWAP1: 0x90,
  LOG3: 0xa3,
  CALL: 0xf1,
  RETURN: 0xf3,
  REVERT: 0xfd,
};
const JUMPDEST = '0x5b';
const PUSH0 = 0x5f;

/** A number is pushed, `name:` marks a place and `@name` pushes it, `;` starts a comment. Places must be below 256. */
function assemble(source: string): string {
  const words = source.replaceAll(/;.*/g, '').trim().split(/\s+/);
  const push = (bytes: string) => concat([toBeHex(PUSH0 + dataLength(bytes)), bytes]);
  const places = new Map<string, number>();
  const encode = (word: string) => {
    if (word.endsWith(':')) return JUMPDEST;
    if (word.startsWith('@')) return push(toBeHex(places.get(word.slice(1)) ?? 0, 1));
    const opcode = OPCODES[word];
    return opcode === undefined ? push(toBeHex(word)) : toBeHex(opcode);
  };
  let offset = 0;
  for (const word of words) {
    if (word.endsWith(':')) places.set(word.slice(0, -1), offset);
    offset += dataLength(encode(word));
  }
  return concat(words.map(encode));
}

const selector = (signature: string) => id(signature).slice(0, 10);

/** The two ERC-20 functions that the traffic needs. An account's balance is stored under its address. */
const RUNTIME = assemble(`
    0 CALLDATALOAD 224 SHR
    DUP1 ${selector('transfer(address,uint256)')} EQ @transfer JUMPI
    ${selector('balanceOf(address)')} EQ @balanceOf JUMPI
  fail:
    0 0 REVERT
  balanceOf:
    4 CALLDATALOAD SLOAD 0 MSTORE 32 0 RETURN
  transfer:
    36 CALLDATALOAD CALLER SLOAD                          ; the amount, and the sender's balance
    DUP2 DUP2 LT @fail JUMPI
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

async function deploy(deployer: Wallet, runtime: string, setUp = ''): Promise<string> {
  const init = assemble(`${setUp} ${dataLength(runtime)} DUP1 DUP1 CODESIZE SUB 0 CODECOPY 0 RETURN`);
  const data = concat([init, runtime]);
  return getCreateAddress(await deployer.send({ to: null, value: 0, data, gasLimit: 200_000 }));
}

/** Sends the deployment and returns the token's address. Once that is mined, the deployer has the whole supply. */
export function deployToken(deployer: Wallet): Promise<string> {
  return deploy(deployer, RUNTIME, `${10n ** 30n} CALLER SSTORE`);
}

export function deployForwarder(deployer: Wallet): Promise<string> {
  return deploy(deployer, FORWARDER);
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
