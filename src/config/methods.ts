import { quote } from '../common/formats.js';
import type { Kind } from './kinds.js';

// Which methods RPCAllow takes. Clients add dangerous methods faster than a list of them could be kept, so this names
// what is harmless instead.

const NAME = /^([a-z][a-z\d]{0,31})_(\w{1,64})$/i;
/** Nothing in these, whatever it is called. */
const CLOSED_NAMESPACES =
  /^(account|admin|anvil|clef|clique|dev|eea|engine|evm|ganache|hardhat|ibft|les|miner|parity|perm|personal|plugins|priv|qbft|test|testing|wallet)$/i;
const READ_ONLY_NAMESPACES = /^(net|web3|trace|ots)$/i;
const READS = /^(get[A-Z]|estimate|trace|simulate|call(Many|Bundle)?$|createAccessList$)/;
/** These take a transaction that its sender has signed. */
const SENDS_SIGNED = /^send(Raw\w*|Bundle|Private(Raw)?Transaction)$/;
const OTHER_READS =
  /^(eth_(blobBaseFee|baseFee|blockNumber|chainId|config|feeHistory|gasPrice|maxPriorityFeePerGas|new(Block|PendingTransaction)?Filter|protocolVersion|(un)?subscribe|syncing|uninstallFilter)|txpool_(content(From)?|inspect|status)|optimism_(outputAtBlock|rollupConfig|syncStatus)|rpc_modules)$/;
/** They look like reads, but use the Ethereum node's files or its miner. */
const TRAPS = /File|^eth_getWork$/i;

function isHarmless(method: string): boolean {
  const [, namespace = '', name = ''] = NAME.exec(method) ?? [];
  if (CLOSED_NAMESPACES.test(namespace) || TRAPS.test(method)) return false;
  return (
    READ_ONLY_NAMESPACES.test(namespace) || READS.test(name) || SENDS_SIGNED.test(name) || OTHER_READS.test(method)
  );
}

/** People also write a list as JSON. */
const namesIn = (text: string): string[] => text.split(/[\s,;"'[\]]+/).filter((name) => name !== '');

export const methods: Kind<readonly string[]> = {
  allowed:
    'whole names of methods that read or that send a signed transaction, such as eth_call, with commas between them',
  parse(text) {
    const names = namesIn(text);
    return names.every(isHarmless) ? names : undefined;
  },
  fault(text) {
    const name = namesIn(text).find((method) => !isHarmless(method)) ?? '';
    // Other text may be a secret under the wrong key, which the general message masks.
    if (!NAME.test(name)) return undefined;
    return `has ${quote(name)}, which is never passed on: it is misspelt, or may sign, administer or use the Ethereum node's accounts`;
  },
};
