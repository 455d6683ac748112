import { expect, test } from 'vitest';
import { ALWAYS_PASSED_ON } from '../../src/api/rpc/passed-on.js';
import { checkSettings } from '../../src/config/index.js';

const allowed = (rpcAllow) => checkSettings({ rpcUrl: 'localhost:8545', rpcAllow }).settings.rpcAllow;
const words = (text) => text.trim().split(/\s+/);

const HARMLESS = words(`
  eth_call eth_estimateGas eth_createAccessList eth_simulateV1 eth_getLogs eth_getCode eth_getProof eth_newFilter
  eth_sendRawTransaction eth_sendRawTransactionSync eth_sendBundle net_peerCount debug_traceTransaction debug_getRawBlock
  trace_block alchemy_getTokenBalances linea_estimateGas txpool_content`);

const NEVER = words(`
  eth_sign eth_signTransaction eth_signTypedData_v4 eth_sendTransaction eth_sendUnsignedTransaction eth_resend
  eth_accounts eth_requestAccounts eth_coinbase eth_pendingTransactions eth_fillTransaction eth_getWork eth_submitWork
  ETH_SIGN Eth_sendTransaction eth_sendtransaction eea_sendRawTransaction personal_sign personal_listAccounts admin_peers admin_getNodeInfo
  miner_start engine_getPayloadV4 debug_setHead debug_chaindbCompact debug_traceBlockFromFile
  debug_standardTraceBlockToFile anvil_setBalance hardhat_impersonateAccount evm_mine clique_propose txpool_clear
  tenderly_setBalance parity_getNewAccount wallet_sendCalls account_signData`);

test('RPCAllow takes reads and signed transactions, in any way that people write a list', () => {
  expect(allowed([...HARMLESS, ...ALWAYS_PASSED_ON])).toEqual([...HARMLESS, ...ALWAYS_PASSED_ON]);
  for (const text of [
    'eth_call, eth_getLogs,',
    'eth_call eth_getLogs',
    'eth_call;eth_getLogs',
    '["eth_call", "eth_getLogs"]',
  ]) {
    expect(allowed(text)).toEqual(['eth_call', 'eth_getLogs']);
  }
});

test.each(NEVER)('it never takes %s', (method) => {
  expect(() => allowed(['eth_call', method])).toThrow(
    new RegExp(`^RPCAllow .* has "${method}", which is never passed on`),
  );
});

test.each(['*', 'eth_*', 'eth', 'debug_trace*', 'eth_call.'])('it takes no pattern such as %s', (text) => {
  expect(() => allowed(text)).toThrow(/^RPCAllow .* it must be whole names of methods/);
});
