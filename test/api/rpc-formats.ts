// The formats of ethereum/execution-apis. Each gives what is wrong with a value, as a list of paths.

const matching = (pattern) => (value, path) => (typeof value === 'string' && pattern.test(value) ? [] : [path]);
const nothing = (value, path) => (value === null ? [] : [path]);
const orNull = (format) => (value, path) => (value === null ? [] : format(value, path));
const optional = (format) => (value, path) => (value === undefined ? [] : format(value, path));
const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);

const listOf = (format) => (value, path) =>
  Array.isArray(value) ? value.flatMap((item, i) => format(item, `${path}.${i}`)) : [path];

/** Each key has the format that `formatAt` gives. One that has none is a fault. */
const keyed =
  (formatAt, required = []) =>
  (value, path) => {
    if (!isObject(value)) return [path];
    const keys = [...new Set([...required, ...Object.keys(value)])];
    return keys.flatMap((key) => formatAt(key)?.(value[key], `${path}.${key}`) ?? [`${path}.${key}`]);
  };

const objectOf = (formats) => keyed((key) => formats[key], Object.keys(formats));
const mapOf = (pattern, format) => keyed((key) => (pattern.test(key) ? format : undefined));

const ADDRESS = /^0x[0-9a-fA-F]{40}$/;
const address = matching(ADDRESS);
const hash = matching(/^0x[0-9a-f]{64}$/);
const uint = matching(/^0x(0|[1-9a-f][0-9a-f]*)$/);
const bytes = matching(/^0x([0-9a-f]{2})*$/);

const uints = (...names) => Object.fromEntries(names.map((name) => [name, uint]));

const LEGACY = {
  ...uints('type', 'nonce', 'gas', 'gasPrice', 'value', 'v', 'r', 's'),
  hash,
  from: address,
  to: orNull(address),
  input: bytes,
  chainId: optional(uint),
};
const WITH_LIST = {
  ...LEGACY,
  ...uints('chainId', 'yParity'),
  accessList: listOf(objectOf({ address, storageKeys: listOf(hash) })),
};
const DYNAMIC = { ...WITH_LIST, ...uints('maxFeePerGas', 'maxPriorityFeePerGas') };
const authorization = objectOf({ address, ...uints('chainId', 'nonce', 'yParity', 'r', 's') });
const BY_TYPE = [
  LEGACY,
  WITH_LIST,
  DYNAMIC,
  { ...DYNAMIC, to: address, maxFeePerBlobGas: uint, blobVersionedHashes: listOf(hash) },
  { ...DYNAMIC, to: address, authorizationList: listOf(authorization) },
];

const txAt = (place) => (value, path) =>
  objectOf({ ...(BY_TYPE[Number(value?.type)] ?? LEGACY), ...place })(value, path);
const waitingTx = txAt({
  blockHash: nothing,
  blockNumber: nothing,
  blockTimestamp: nothing,
  transactionIndex: nothing,
});
const minedTx = txAt({ blockHash: hash, ...uints('blockNumber', 'blockTimestamp', 'transactionIndex') });

const byNonce = mapOf(/^(0|[1-9]\d*)$/, waitingTx);
const pools = (format) => objectOf({ pending: format, queued: format });

const RESULTS = {
  txpool_content: pools(mapOf(ADDRESS, byNonce)),
  txpool_contentFrom: pools(byNonce),
  txpool_status: pools(uint),
  eth_getTransactionByHash: orNull((value, path) => (value.blockHash === null ? waitingTx : minedTx)(value, path)),
  eth_newPendingTransactionFilter: uint,
  eth_getFilterChanges: listOf(hash),
};

export const faultsOf = (method, result) => RESULTS[method](result, 'result');
