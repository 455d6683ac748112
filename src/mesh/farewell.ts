import { setTimeout as sleep } from 'node:timers/promises';
import { MAX_ANSWER_BYTES } from './limits.js';
import type { Surroundings } from './surroundings.js';
import { decodeMessage, encodeMessage } from './wire.js';

/** With the closing of connections after them, these fit the two seconds that a process has to stop. */
const LONGEST_FAREWELL = 700;
const LONGEST_GOODBYE = 300;
export const ASKING_PERIOD = 25;

export interface LastWord {
  readonly boot: number;
  readonly version: number;
  readonly peers: readonly string[];
}

/**
 * A peer takes our subscribers only if it has heard all that we told. Only we can send a body or a batch that it
 * lacks, so a stopping node stays until each peer says that it has got that far.
 */
export async function waitUntilHeard(
  request: Surroundings['request'],
  { boot, version, peers }: LastWord,
  patience = LONGEST_FAREWELL,
): Promise<void> {
  const over = new AbortController();
  const { signal } = over;
  const question = encodeMessage({ kind: 'get-heard', boot });
  const waitFor = async (peer: string): Promise<void> => {
    while (!signal.aborted) {
      const answer = decodeMessage(await request(peer, question), MAX_ANSWER_BYTES);
      if (answer?.kind !== 'heard' || answer.version >= version) return;
      await sleep(ASKING_PERIOD);
    }
  };
  await Promise.race([Promise.allSettled(peers.map(waitFor)), sleep(patience, null, { signal })]);
  over.abort();
}

/**
 * A peer that writes to a connection which we have closed gets a reset, and loses what it has not read yet. Its answer
 * to a later request shows that it has read our goodbye.
 */
export function waitUntilGoodbyeIsRead(
  request: Surroundings['request'],
  lastWord: LastWord,
  patience = LONGEST_GOODBYE,
): Promise<void> {
  return waitUntilHeard(request, { ...lastWord, version: -1 }, patience);
}
