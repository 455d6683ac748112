import { isRecord } from '../common/json.js';
import { isHex } from './hex.js';
import { batch, NO_TRANSFERS, single, type Transfer, Words } from './transfers.js';

const TRANSFER = '0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef';
const TRANSFER_SINGLE = '0xc3d58168c5ae7397731d063d5bbf3d657854427343f4c083240f7aacaa2d0f62';
const TRANSFER_BATCH = '0x4a39dc06d4c0dbc64b70af90fd698a233a518aa5d07e595d983b8c0526c8f7fb';
/** On a chain with EIP-7708, the protocol logs each movement of ether under this address. No contract can. */
const SYSTEM = '0xfffffffffffffffffffffffffffffffffffffffe';

const isHexOf = (length: number, value: unknown): value is string =>
  typeof value === 'string' && value.length === 2 + 2 * length && isHex(value);

/** The transfers in a receipt's `logs`. Null if they cannot be read, since one that was passed over could be a payment. */
export function transfersInLogs(logs: unknown): readonly Transfer[] | null {
  if (!Array.isArray(logs)) return null;
  const transfers: Transfer[] = [];
  for (const log of logs) {
    const found = transfersInLog(log);
    if (found === null) return null;
    for (const transfer of found) transfers.push(transfer);
  }
  return transfers.length === 0 ? NO_TRANSFERS : transfers;
}

function transfersInLog(log: unknown): readonly Transfer[] | null {
  if (!isRecord(log)) return null;
  const { address, data } = log;
  // Some clients write null for a log without topics.
  const topics = log.topics === null ? [] : log.topics;
  if (!Array.isArray(topics)) return null;
  const event = String(topics[0]).toLowerCase();
  if (event !== TRANSFER && event !== TRANSFER_SINGLE && event !== TRANSFER_BATCH) return NO_TRANSFERS;
  const isWhole = isHexOf(20, address) && topics.every((topic) => isHexOf(32, topic));
  if (!isWhole || typeof data !== 'string' || !isHex(data)) return null;
  const indexed = new Words(Buffer.from(topics.map((topic) => topic.slice(2)).join(''), 'hex'));
  return decode(event, address.toLowerCase(), indexed, new Words(Buffer.from(data.slice(2), 'hex')));
}

function decode(event: string, token: string, topics: Words, data: Words): readonly Transfer[] {
  if (event !== TRANSFER) {
    const sides = { token, from: topics.address(2), to: topics.address(3) };
    if (event === TRANSFER_BATCH) return batch(sides, data.integers(0), data.integers(1));
    return single('ERC1155', sides, data.integer(1), data.integer(0));
  }
  // Contracts from before the standards, such as CryptoKitties, index nothing.
  if (topics.length === 1) {
    return single('UNKNOWN', { token, from: data.address(0), to: data.address(1) }, data.integer(2), null);
  }
  const sides = { token, from: topics.address(1), to: topics.address(2) };
  if (token === SYSTEM) return single('NATIVE', { ...sides, token: null }, data.integer(0), null);
  if (topics.length === 3) return single('ERC20', sides, data.integer(0), null);
  return single('ERC721', sides, 1n, topics.integer(3));
}
