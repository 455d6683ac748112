import type { Context } from './context.js';
import { Loop, PROMPTLY } from './loop.js';
import type { Topic } from './problems.js';
import { messageOf } from './rpc/index.js';

/** How a round went, if it did not throw. After `more` the next one follows at once, and a number is its wait. */
export type Progress = 'idle' | 'done' | 'more' | number;

/** A reorg or a restart can fail a look-up or two, which is not worth a word. */
const FAILURES_TO_REPORT = 3;
/** With nothing left to try, a fault cannot be seen to end. It is let go after this long. */
const FORGET_AFTER = 300_000;

/** A loop whose lasting failure is a problem, told as `lead` and then the cause. Idle rounds prove nothing either way. */
export function lookupLoop(context: Context, topic: Topic, lead: string, round: () => Promise<Progress>): Loop {
  const { problems, pollingPeriod, signal } = context;
  let failures = 0;
  let failedAt = 0;
  return new Loop({
    period: Math.min(pollingPeriod, PROMPTLY),
    signal,
    async round() {
      const progress = await round();
      if (progress !== 'idle' || Date.now() - failedAt > FORGET_AFTER) {
        failures = 0;
        problems.clear(topic);
      }
      if (typeof progress === 'number') return progress;
      return progress === 'more' ? 0 : undefined;
    },
    onFailure(error) {
      failedAt = Date.now();
      if (++failures >= FAILURES_TO_REPORT) problems.raiseUnlessDown(topic, `${lead}: ${messageOf(error)}`);
    },
  });
}
