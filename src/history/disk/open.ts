import { basename, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { type SavedChain, UNOPENED } from '../calls.js';
import { HEAD } from '../codec/packets.js';
import { JOURNAL, STOP_PATIENCE } from '../limits.js';
import { Store, unpackAll } from '../store.js';
import type { History, HistoryOptions, SavedBlocks } from '../types.js';
import { budgetOf } from './budget.js';
import { historyFilesIn, unusedFileIn } from './files.js';
import { lock } from './lock.js';
import { foreignNotice } from './survey.js';
import { HistoryThread } from './thread.js';
import { DiskTransport } from './transport.js';

/** A folder can gather many files, as from a development chain that is often reset. */
const NOTICES_SHOWN = 4;

/** Rejects if the node must run from memory. */
export async function openOnDisk(options: HistoryOptions): Promise<History> {
  const { chainId, genesis, retention, maxSize, log, snapshot } = options;
  const dataDir = resolve(options.dataDir);
  const notices: string[] = [];
  const notify = (notice: string) => {
    log.warn(notice);
    if (notices.push(notice) > NOTICES_SHOWN) notices.shift();
  };
  const onFault = (fault: string | null) => {
    if (fault === null) log.info('History is being written again.');
    else log.error(`History cannot be written (${fault}).`);
  };

  const held = lock(dataDir);
  const thread = new HistoryThread({ dataDir, chainId, genesis, retention, maxSize }, notify);
  const stopThread = (written?: Promise<void>) =>
    within(
      STOP_PATIENCE.close,
      Promise.all([written, thread.stop()]).then(() => held.close()),
    );
  try {
    const path = await chooseFile(thread, { ...options, dataDir }, notify);
    await thread.use(path);
    const transport = new DiskTransport(thread, path, budgetOf(path, maxSize).journalFile);
    let status = UNOPENED;
    transport.onStatus = (news) => {
      status = { ...status, ...news };
    };
    const { resumption, chain } = await transport.open();
    const saved = await blocksOf(thread, chain);
    const store = new Store(transport, { resumption, saved, status, snapshot, onFault });
    const timer = setInterval(() => {
      transport.tick();
      store.writer.retry();
    }, JOURNAL.period).unref();
    const stop = async () => {
      clearInterval(timer);
      store.writer.stop();
      const written = transport.finishWrites();
      await within(
        STOP_PATIENCE.fold,
        written.then(() => transport.finishFolding()),
      );
      await stopThread(written);
    };
    let stopping: Promise<void> | undefined;
    return {
      store,
      get problems() {
        return [...store.problems, ...notices];
      },
      stop() {
        stopping ??= stop();
        return stopping;
      },
    };
  } catch (error) {
    await stopThread();
    throw error;
  }
}

/** Stops waiting after a time, whatever the disk does. */
async function within(patience: number, work: Promise<unknown>): Promise<void> {
  const waiting = new AbortController();
  await Promise.race([work, setTimeout(patience, undefined, waiting)]);
  waiting.abort();
}

/** The latest file of this chain, or else a new one. */
async function chooseFile(
  thread: HistoryThread,
  options: HistoryOptions,
  notify: (notice: string) => void,
): Promise<string> {
  const passedOver: string[] = [];
  let empty: string | undefined;
  for (const path of historyFilesIn(options.dataDir)) {
    const finding = await thread.call('survey', path);
    if (finding.kind === 'empty') empty = path;
    else if (finding.kind === 'damaged') notify(finding.notice);
    else if (finding.kind !== 'ours') passedOver.push(finding.notice);
    else if (await options.isSameChain(await blocksOf(thread, finding.chain))) {
      for (const notice of passedOver) options.log.info(notice);
      return path;
    } else passedOver.push(foreignNotice(path, 'before the chain was reset'));
  }
  const path = empty ?? unusedFileIn(options.dataDir);
  if (passedOver.length > 0) notify(`${passedOver[0]} A new history begins in ${basename(path)}.`);
  return path;
}

async function blocksOf(thread: HistoryThread, { blocks, finalized }: SavedChain): Promise<SavedBlocks> {
  return { blocks: await unpackAll(thread, HEAD, blocks), finalized };
}
