import { executionAsyncResource } from 'node:async_hooks';
import { setFlagsFromString } from 'node:v8';

const HEAP_GROWTH = '--heap-growing-percent';
const HEAP_GROWTH_PERCENT = 40;
const keptTicks: object[] = [];

/** Only for a process that is ours alone, and before it does any work. */
export function tuneV8(): void {
  // Left alone, V8 lets the heap grow to four times what is alive, and a full pool's passes 2 GB.
  const isSet = process.execArgv.some((flag) => flag.startsWith(HEAP_GROWTH));
  if (!isSet) setFlagsFromString(`${HEAP_GROWTH}=${HEAP_GROWTH_PERCENT}`);

  // A full collection that finds no tick alive discards the hidden class of ticks. From then on every
  // `process.nextTick` takes a slow path, and each HTTP request makes several. So one tick is kept.
  process.nextTick(() => keptTicks.push(executionAsyncResource()));
}
