import { once } from 'node:events';
import { formatUnits } from 'ethers/utils';
import { type EventKind, MempoolClient, type StreamStatus, type Transfer, type TxEvent } from '../client/index.js';
import { maskUrl } from '../config/index.js';
import { type Colour, clockOf, escapeControls, type Paint } from '../ops/terminal.js';
import type { Command } from './command.js';
import { readWatchFlags } from './watch-flags.js';

const COLOURS: Record<EventKind, Colour> = {
  QUEUED: 'grey',
  PENDING: 'cyan',
  REPLACED: 'yellow',
  CONFIRMED: 'green',
  FINALIZED: 'green',
  REORGED: 'yellow',
  DROPPED: 'red',
  EVICTED: 'grey',
};

/** An airdrop has hundreds, and `--json` gives them all. */
const MAX_TRANSFERS_SHOWN = 3;

export const watch: Command = async (context) => {
  const { stdout, stderr, paint, signal } = context;
  const { urls, token, isJson, ...selection } = readWatchFlags(context);

  let wasConnected = false;
  let lastWait = '';
  const onStatus = (status: StreamStatus) => {
    const { connected, url } = status;
    // The stream waits for such a node without end, so say why nothing is printed.
    const wait = !status.connected && status.error.code === 'UNAVAILABLE' ? escapeControls(status.error.message) : '';
    if (connected) stderr.write(`Watching ${maskUrl(url)}\n`);
    else if (wasConnected) stderr.write(`Lost ${maskUrl(url)}; reconnecting.\n`);
    else if (wait !== '' && lastWait === '') stderr.write(`Waiting for ${wait.replace(url, maskUrl(url))}\n`);
    lastWait = connected ? '' : lastWait || wait;
    wasConnected = connected;
  };

  const events = new MempoolClient(urls, { token }).events({ ...selection, signal, onStatus });
  // The reader has gone, as `head` does.
  stdout.once('error', () => events.close());
  for await (const event of events) {
    const line = isJson ? escapeControls(JSON.stringify(event)) : lineOf(event, paint);
    if (!stdout.write(`${line}\n`)) await once(stdout, 'drain', { signal }).catch(() => events.close());
  }
  return 0;
};

export function lineOf(event: TxEvent, paint: Paint): string {
  const { kind, tx } = event;
  const to = tx.to === '0x' ? 'new contract' : shorten(tx.to);
  const amounts = `${decimal(tx.value, 'ether')} ETH, tip ${decimal(tx.effectiveTip, 'gwei')} gwei`;
  const text = `${tx.hash} ${shorten(tx.from)} #${tx.nonce} → ${to} ${[amounts, ...notesOf(event), ...tokensOf(event)].join(', ')}`;
  const label = paint(COLOURS[kind], escapeControls(kind.padEnd(9)));
  return `${paint('grey', clockOf(new Date(event.at)))} ${label} ${escapeControls(text)}`;
}

function notesOf({ kind, tx, replacement }: TxEvent): string[] {
  const notes: string[] = [];
  if (tx.inclusion) notes.push(`${kind === 'REORGED' ? 'was in' : 'in'} block ${tx.inclusion.blockNumber}`);
  if (tx.inclusion?.success === false) notes.push('reverted');
  if (replacement) notes.push(`replaced by ${replacement.hash} (${words(replacement.kind)})`);
  else if (tx.dropReason) notes.push(words(tx.dropReason));
  else if (tx.blocker) notes.push(words(tx.blocker));
  return notes;
}

/** Those that the filter matched come first. */
function tokensOf({ tx, matched = [] }: TxEvent): string[] {
  const isMatched = ({ from, to }: Transfer) => Number(matched.includes(from) || matched.includes(to));
  const transfers = (tx.transfers ?? [])
    .filter(({ token }) => token !== null)
    .sort((a, b) => isMatched(b) - isMatched(a));
  const shown = transfers.slice(0, MAX_TRANSFERS_SHOWN).map(({ token, from, to, amount, tokenId, executed }) => {
    const what = `${amount} of ${shorten(token ?? '')}${tokenId === null ? '' : ` id ${tokenId}`}`;
    return `${executed ? 'moved' : 'asks to move'} ${what} from ${shorten(from)} to ${shorten(to)}`;
  });
  return transfers.length > shown.length ? [...shown, `and ${transfers.length - shown.length} more`] : shown;
}

const shorten = (address: string) => `${address.slice(0, 6)}…${address.slice(-4)}`;
const decimal = (wei: string, unit: string) => formatUnits(wei, unit).replace(/\.0$/, '');
const words = (constant: string) => constant.toLowerCase().replaceAll('_', ' ');
