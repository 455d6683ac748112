import { expect, test } from 'vitest';
import { coalesce } from '../../src/watch/coalesce.js';

test('calls that come during a run share the next one, even if that run fails', async () => {
  const runs = [];
  const call = coalesce(() => new Promise((resolve, reject) => runs.push({ resolve, reject })));
  const first = call();
  await expect.poll(() => runs).toHaveLength(1);
  const later = Promise.all([call(), call()]);
  runs[0].reject(new Error('failed'));
  await expect(first).rejects.toThrow('failed');
  await expect.poll(() => runs).toHaveLength(2);
  runs[1].resolve();
  await later;
  expect(runs).toHaveLength(2);
});
