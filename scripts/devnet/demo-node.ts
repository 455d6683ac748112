import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { Member } from './cluster.js';

/** Long enough for a visitor to see the cluster go on without the node. */
const DOWN_MS = 3_000;

/** Named by the node's port, so that a guide can name it and two demos can run in one checkout. */
export function dataDirOf(port: number | string): string {
  return fileURLToPath(new URL(`../../.demo/${port}`, import.meta.url));
}

export function clearDataDir(port: number): void {
  rmSync(dataDirOf(port), { recursive: true, force: true });
}

/** Lets a visitor stop or kill a node by its `pid` file, and starts it again. Rejects if it crashes, or at `signal`. */
export async function supervise({ name, node }: Member, signal: AbortSignal): Promise<never> {
  for (;;) {
    writeFileSync(join(node.dataDir, 'pid'), `${node.process.pid}\n`);
    const exit = await node.process.exited;
    const wasEnded = exit.code === 0 || exit.signal === 'SIGKILL' || exit.signal === 'SIGTERM';
    if (!wasEnded) throw node.process.failure(exit);
    await sleep(DOWN_MS, null, { signal });
    console.log(`\nNode ${name} was stopped, so the demo starts it again.`);
    await node.respawn();
  }
}
