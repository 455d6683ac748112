import type { Need } from '../needs.js';
import type { Row } from '../report.js';
import type { Trial } from '../trial.js';
import { FULL_SIZE } from '../workload/stream.js';
import type { Mix } from '../workload/traffic.js';
import { calls } from './calls.js';
import { compare } from './compare.js';
import { gethLoad } from './geth-load.js';
import { historyDisk, historyLive, historyLoad } from './history.js';
import { historyScale } from './history-scale.js';
import { listEvents } from './list-events.js';
import { listMatching } from './list-matching.js';
import { listMemory } from './list-memory.js';
import { catchUp, delay, peer } from './mesh.js';
import { meshBytes } from './mesh-bytes.js';
import { meshCpu, meshDelay, meshDelayOfFive } from './mesh-singles.js';
import { poll, turnover } from './polling.js';
import { projection } from './projection.js';
import { busy, queries } from './queries.js';
import { rpcContent, rpcFanOut } from './rpc.js';
import { rpcGeth } from './rpc-geth.js';
import { soak } from './soak.js';
import { fanOut, idleSubscriptions } from './subscriptions.js';
import { webhooks } from './webhooks.js';

export interface Measure {
  name: string;
  about: string;
  sizes: number[];
  mix?: Mix;
  needs?: Need[];
  /** A run of all the measures leaves it out. */
  onlyByName?: true;
  run(trial: Trial): Promise<Row[]>;
}

const [SMALL, MEDIUM] = [3000, 31_000];
const EVERY_SIZE = [SMALL, MEDIUM, FULL_SIZE];

export const MEASURES: readonly Measure[] = [
  { name: 'poll', about: 'CPU of cold and warm polls, and peak memory', sizes: EVERY_SIZE, run: poll },
  { name: 'turnover', about: 'memory while ten pools pass through', sizes: [MEDIUM], run: turnover },
  { name: 'queries', about: 'queries a second', sizes: EVERY_SIZE, run: queries },
  { name: 'busy', about: 'query latency and stalls under other work', sizes: EVERY_SIZE, run: busy },
  { name: 'projection', about: 'time and stalls of projecting blocks', sizes: EVERY_SIZE, run: projection },
  { name: 'fan-out', about: 'deliveries to 1,000 subscribers', sizes: [SMALL], run: fanOut },
  { name: 'idle-subscriptions', about: 'the cost of 10,000 of them', sizes: [SMALL], run: idleSubscriptions },
  { name: 'rpc-fan-out', about: 'whole transactions over JSON-RPC and GraphQL', sizes: [SMALL], run: rpcFanOut },
  { name: 'rpc-content', about: 'stalls, time and size of txpool_content', sizes: [MEDIUM], run: rpcContent },
  {
    name: 'rpc-geth',
    about: 'both of those beside a real geth',
    sizes: [5000],
    mix: 'blobless',
    needs: ['geth'],
    run: rpcGeth,
  },
  {
    name: 'geth-load',
    about: 'the CPU that a node costs a real geth',
    sizes: [4800],
    mix: 'blobless',
    needs: ['geth', 'release'],
    run: gethLoad,
  },
  { name: 'calls', about: 'calls a day to an endpoint without txpool', sizes: [SMALL], needs: ['release'], run: calls },
  { name: 'peer', about: "CPU to admit a peer's transaction", sizes: [SMALL], run: peer },
  { name: 'delay', about: 'from announcement to a subscriber on another node', sizes: [SMALL], run: delay },
  { name: 'catch-up', about: "a newcomer's catch-up", sizes: EVERY_SIZE, run: catchUp },
  {
    name: 'mesh-bytes',
    about: 'mesh traffic for each transaction',
    sizes: [SMALL],
    needs: ['release'],
    run: meshBytes,
  },
  { name: 'mesh-cpu', about: "CPU for a peer's single transaction", sizes: [SMALL], needs: ['release'], run: meshCpu },
  {
    name: 'mesh-delay',
    about: 'the delay beside the first release',
    sizes: [SMALL],
    needs: ['release'],
    run: meshDelay,
  },
  {
    name: 'mesh-delay-five',
    about: 'the same with five nodes',
    sizes: [SMALL],
    needs: ['release'],
    run: meshDelayOfFive,
  },
  { name: 'history-live', about: "history's CPU and delay under traffic", sizes: [SMALL], run: historyLive },
  { name: 'history-disk', about: 'bytes on disk, and stalls', sizes: [SMALL], run: historyDisk },
  { name: 'history-scale', about: 'start-up and look-ups with 2 million kept', sizes: [SMALL], run: historyScale },
  { name: 'history-load', about: 'what history adds to the cold load', sizes: [FULL_SIZE], run: historyLoad },
  { name: 'list-memory', about: 'memory, time and stalls for a million addresses', sizes: [SMALL], run: listMemory },
  { name: 'list-events', about: "an event's cost with such a list", sizes: [SMALL], run: listEvents },
  { name: 'list-matching', about: 'the same for the filter alone', sizes: [MEDIUM], run: listMatching },
  { name: 'webhooks', about: 'deliveries a second to a slow receiver', sizes: [SMALL], run: webhooks },
  { name: 'soak', about: 'three busy nodes for an hour', sizes: [4800], onlyByName: true, run: soak },
  {
    name: 'compare',
    about: 'beside the server given by --against',
    sizes: [MEDIUM],
    mix: 'legacy',
    onlyByName: true,
    run: compare,
  },
];
