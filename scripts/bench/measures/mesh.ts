import { now } from '../clock.js';
import type { Server } from '../drive/server.js';
import type { Row } from '../report.js';
import { median, medianOf, percentile, sum } from '../statistics.js';
import { NO_MORE_POLLS, type Trial } from '../trial.js';
import { AS_DEPLOYED, meshSettings, startFirst, untilPeersHold, warmedUp } from './mesh-nodes.js';

export const ARRIVALS_PER_SECOND = 100;
/** Three seconds' worth. */
export const ARRIVALS_PER_RUN = 300;
const PEER_TXS_PER_RUN = 3000;
const RECOVERIES = 'mempool_mesh_signature_recoveries_total';

async function recoveryCpu(trial: Trial): Promise<number> {
  const baselines = trial.startBaselines();
  const runs = await trial.repeat(() => baselines.call('recover', trial.scaled(3000)));
  await baselines.stop();
  return median(runs);
}

export async function peer(trial: Trial): Promise<Row[]> {
  const { ethereum } = trial;
  const [recovery, sender] = await Promise.all([recoveryCpu(trial), startFirst(trial, AS_DEPLOYED)]);
  const receiver = await trial.startNode({ ...(await meshSettings(sender)), ...AS_DEPLOYED });
  const count = trial.scaled(PEER_TXS_PER_RUN);
  let held = trial.size;
  await untilPeersHold(receiver, held);

  const costOf = async (reachSender: () => Promise<unknown>) => {
    const recoveriesBefore = await receiver.metric(RECOVERIES);
    const cpu = receiver.startCpuClock();
    await reachSender();
    held += count;
    await untilPeersHold(receiver, held);
    return { cpu: (1000 * cpu()) / count, recoveries: (await receiver.metric(RECOVERIES)) - recoveriesBefore };
  };
  const run = async () => {
    const fresh = await costOf(() => ethereum.call('arrive', count, [sender.urls]));
    const hashes = (await ethereum.call('arrive', count, [receiver.urls])).map(({ tx }) => tx.hash);
    await Promise.all([trial.synced(sender), trial.synced(receiver)]);
    return { fresh, known: await costOf(() => ethereum.call('announce', hashes, sender.urls)) };
  };
  const runs = await warmedUp(trial, run);
  await trial.checkWholePool(receiver);

  const [fresh, known] = [runs.map((each) => each.fresh), runs.map((each) => each.known)];
  const bare = { unit: 'µs', against: 'a bare recovery', baseline: recovery };
  return [
    { measure: "CPU to admit a peer's transaction", figure: medianOf(fresh, 'cpu'), ...bare, target: { atMost: 2 } },
    { measure: 'CPU for one already known', figure: medianOf(known, 'cpu'), ...bare },
    {
      measure: 'Recoveries for those already known',
      unit: '',
      figure: sum(known.map(({ recoveries }) => recoveries)),
      against: 'as many new ones',
      baseline: sum(fresh.map(({ recoveries }) => recoveries)),
      target: { limit: 0 },
    },
  ];
}

export async function delay(trial: Trial): Promise<Row[]> {
  const { ethereum } = trial;
  const [lone, near] = await Promise.all([trial.startNode(), startFirst(trial, {})]);
  const far = await trial.launch(await ethereum.call('open', { empty: true }), await meshSettings(near));
  await trial.synced(far);

  const prepare = async (origin: Server, destination: Server) => {
    const subscribers = await trial.subscribe(destination.url, 1, () => ethereum.call('arrive', 1, [origin.urls]));
    return async () => {
      const count = trial.scaled(ARRIVALS_PER_RUN);
      const cpu = destination.startCpuClock();
      const announcements = await ethereum.call('arrive', count, [origin.urls], ARRIVALS_PER_SECOND);
      await subscribers.receiveAll(announcements);
      return { cpu: cpu() / count, delays: subscribers.delays(announcements) };
    };
  };
  const [across, within] = [await prepare(near, far), await prepare(lone, lone)];
  const run = async () => ({ across: await across(), within: await within() });
  const runs = await warmedUp(trial, run);

  const rowAt = (share: number) => ({
    unit: 'ms',
    figure: median(runs.map((each) => percentile(each.across.delays, share))),
    against: 'one node',
    baseline: median(runs.map((each) => percentile(each.within.delays, share))),
  });
  return [
    { measure: 'Announcement to a subscriber on another node, median', ...rowAt(0.5), target: { atMost: 3 } },
    { measure: 'Announcement to a subscriber on another node, p99', ...rowAt(0.99) },
    {
      measure: "That node's CPU for each, gossiped singly",
      unit: 'ms',
      figure: median(runs.map((each) => each.across.cpu)),
      against: 'one node',
      baseline: median(runs.map((each) => each.within.cpu)),
    },
  ];
}

export async function catchUp(trial: Trial): Promise<Row[]> {
  const recovery = await recoveryCpu(trial);
  const first = await startFirst(trial, NO_MORE_POLLS);
  const runs = await trial.repeat(async (isLast) => {
    const urls = await trial.ethereum.call('open', { empty: true });
    const newcomer = await trial.launch(urls, await meshSettings(first));
    await newcomer.until('listening', () => true);
    const [start, cpu] = [now(), newcomer.startCpuClock()];
    await trial.synced(newcomer);
    const run = { seconds: (now() - start) / 1000, cpu: (1000 * cpu()) / trial.size };
    if (isLast) await trial.checkWholePool(newcomer);
    await newcomer.stop();
    return run;
  });
  return [
    {
      measure: "A newcomer's catch-up",
      unit: 's',
      figure: medianOf(runs, 'seconds'),
      against: 'bare recoveries on one thread',
      baseline: (recovery * trial.size) / 1e6,
    },
    {
      measure: 'Its CPU per transaction',
      unit: 'µs',
      figure: medianOf(runs, 'cpu'),
      against: 'a bare recovery',
      baseline: recovery,
    },
  ];
}
