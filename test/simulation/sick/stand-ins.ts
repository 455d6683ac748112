import { vi } from 'vitest';

// A test imports this first, so that the real code runs with no thread, socket or clock of its own.

vi.mock('../../../src/upstream/snapshot/thread.js', () => import('./snapshot-thread.js'));
vi.mock('../../../src/upstream/rpc/socket.js', async (original) => ({
  ...(await original()),
  Socket: (await import('./socket.js')).Socket,
}));
// The fake clock does not reach this module's timers.
vi.mock('node:timers/promises', () => ({
  setImmediate: async () => {},
  setTimeout: (delay, value) => new Promise((resolve) => setTimeout(resolve, delay, value)),
}));
