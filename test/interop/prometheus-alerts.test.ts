import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { temporaryFolder } from '../node/support.js';
import { ALERTS, ALERTS_FILE, configFile, promtool } from './prometheus-support.js';

const job = 'mempool-mesh';
const OF_NODE = { job, instance: 'a' };

/**
 * For each alert: series on which it `fires` at minute `at` and not a minute before, what it then says, and series on
 * which it stays `quiet`. Values are in promtool's notation, one a minute. A series is of instance `a` unless it says.
 */
const CASES = {
  NoHealthyNode: {
    fires: { up: '1x9', healthy: '0x9', 'up{instance="b"}': '0x9' },
    at: 2,
    labels: { job },
    summary: 'No mesh node of mempool-mesh is healthy.',
    quiet: { up: '1x9', healthy: '1x9', 'up{instance="b"}': '0x9', 'up{job="other"}': '0x9' },
  },
  Down: {
    fires: { up: '0x9' },
    at: 2,
    summary: 'Prometheus cannot scrape a.',
    quiet: { up: '1 0 1x9', 'up{job="other"}': '0x9' },
  },
  Unhealthy: {
    fires: { healthy: '0x9' },
    at: 5,
    summary: 'a cannot use its Ethereum node, or is still catching up.',
    quiet: { healthy: '0x3 1x9' },
  },
  NoNewBlocks: {
    fires: { head_age_seconds: '5+60x9' },
    at: 2,
    summary: 'a has had no block for 2m 5s.',
    quiet: { head_age_seconds: '5 61 5x9' },
  },
  Overloaded: {
    fires: { nodejs_eventloop_lag_p99_seconds: '0.5x15', healthy: '1x15' },
    at: 10,
    summary: 'a keeps its clients waiting for 500ms at a time.',
    quiet: { nodejs_eventloop_lag_p99_seconds: '0.5x15 0.1x15', healthy: '0x15 1x15' },
  },
  Evicting: {
    fires: { 'events_total{kind="EVICTED"}': '0 0 1x9' },
    at: 3,
    labels: { ...OF_NODE, kind: 'EVICTED' },
    summary: 'a has run out of room for transactions.',
    quiet: { 'events_total{kind="EVICTED"}': '7x4 0x4', 'events_total{kind="DROPPED"}': '0+5x9' },
  },
  SeesLittle: {
    fires: { 'mined_transactions_total{seen="true"}': '0+50x30', 'mined_transactions_total{seen="false"}': '0+950x30' },
    at: 16,
    summary: 'a saw only 5% of transactions before they were mined.',
    quiet: {
      'mined_transactions_total{seen="true"}': '0+400x60',
      'mined_transactions_total{seen="false"}': '0+600x60',
      'mined_transactions_total{instance="idle",seen="true"}': '0x60',
      'mined_transactions_total{instance="idle",seen="false"}': '0+1x60',
    },
  },
  FeeAdviceTooLow: {
    fires: { 'fee_advice_hit_ratio{confidence="90"}': '0.7x40', fee_advice_scored_blocks: '100x40' },
    at: 30,
    labels: { ...OF_NODE, confidence: '90' },
    summary: 'The 90% fee advice of a was enough for only 70% of blocks.',
    quiet: {
      'fee_advice_hit_ratio{confidence="90"}': '0.7x40 0.88x40',
      'fee_advice_hit_ratio{confidence="70"}': '0.7x81',
      fee_advice_scored_blocks: '99x40 500x40',
    },
  },
  Alone: {
    fires: { peers: '0x9', gossip_direct: '0x9' },
    at: 5,
    summary: "a has no peers, and serves only its own Ethereum node's pool.",
    quiet: { peers: '2x9', gossip_direct: '1x9', 'peers{instance="without a mesh"}': '0x9' },
  },
  PeerRelayed: {
    fires: { peers: '2x9', connected_peers: '1x9' },
    at: 1,
    summary: 'a hears a peer only through another, and may lose both at once.',
    quiet: { peers: '2x9', connected_peers: '1 2x9' },
  },
  HistoryDown: {
    fires: { history_up: '0x9' },
    at: 2,
    summary: 'a cannot write its history, and runs from memory.',
    quiet: { history_up: '1 0 1x9' },
  },
  HistoryShort: {
    fires: { history_reach_seconds: '600x100', history_retention_seconds: '604800x100' },
    at: 90,
    summary: 'The history of a reaches back only 10m 0s.',
    quiet: {
      history_reach_seconds: '0+60x100',
      history_retention_seconds: '604800x100',
      'history_reach_seconds{instance="short by choice"}': '600x100',
      'history_retention_seconds{instance="short by choice"}': '600x100',
    },
  },
  WebhookBehind: {
    fires: {
      'webhook_behind_seconds{webhook="deposits"}': '0+60x9',
      'webhook_behind_seconds{instance="b",webhook="deposits"}': '0+60x9',
    },
    at: 7,
    labels: { job, webhook: 'deposits' },
    summary: 'The webhook deposits is 7m 0s behind.',
    quiet: { 'webhook_behind_seconds{webhook="deposits"}': '0+60x5 0x5' },
  },
  WebhookGap: {
    fires: { 'webhook_gaps_total{webhook="deposits"}': '0 0 1x9' },
    at: 3,
    labels: { job, webhook: 'deposits' },
    summary: 'The receiver of the webhook deposits may have missed events.',
    quiet: { 'webhook_gaps_total{webhook="deposits"}': '3x4 0x4' },
  },
  ListStoreDown: {
    fires: { list_store_up: '0x9' },
    at: 2,
    summary: 'a cannot reach the store of its watch lists and webhooks.',
    quiet: { list_store_up: '1 0 1x9' },
  },
  BrokerLoss: {
    fires: { 'broker_lost_total{broker="redis"}': '0 0 40x9' },
    at: 3,
    labels: { ...OF_NODE, broker: 'redis' },
    summary: 'a has given up messages for redis.',
    quiet: { 'broker_lost_total{broker="redis"}': '40x4 0x4' },
  },
};

function inputOf(series) {
  return Object.entries(series).map(([key, values]) => {
    const [name] = key.split('{');
    const given = [...key.matchAll(/(\w+)="(.*?)"/g)].map(([, label, value]) => [label, value]);
    const labels = Object.entries({ ...OF_NODE, ...Object.fromEntries(given) }).map(([k, v]) => `${k}="${v}"`);
    return { series: `${/^(up$|nodejs_)/.test(name) ? '' : 'mempool_mesh_'}${name}{${labels}}`, values };
  });
}

test('promtool accepts the rules, and the configuration that loads them', () => {
  expect(promtool(['check', 'rules', '--lint-fatal', ALERTS_FILE])).toContain(`${ALERTS.length} rules found`);
  expect(promtool(['check', 'config', configFile('prometheus.yml')])).toContain('1 rule files found');
});

test('the docs list each alert with its severity', () => {
  const rows = readFileSync('docs/metrics.md', 'utf8').matchAll(/^\| `(MempoolMesh\w+)` \| (\w+) \|/gm);
  expect([...rows].map((row) => row.slice(1))).toEqual(ALERTS.map(({ alert, labels }) => [alert, labels.severity]));
});

test.for(ALERTS)('$alert fires when it should, and only then', ({ alert, labels: { severity }, annotations }) => {
  const { fires, at, labels = OF_NODE, summary, quiet } = CASES[alert.replace('MempoolMesh', '')];
  const expected = {
    exp_labels: { ...labels, severity },
    exp_annotations: { summary, description: annotations.description },
  };
  const atMinute = (minute, alerts = []) => ({ eval_time: `${minute}m`, alertname: alert, exp_alerts: alerts });
  const tests = [
    { input_series: inputOf(fires), alert_rule_test: [atMinute(at - 1), atMinute(at, [expected])] },
    { input_series: inputOf(quiet), alert_rule_test: Array.from({ length: 100 }, (_, minute) => atMinute(minute)) },
  ].map((each) => ({ interval: '1m', ...each }));
  const file = join(temporaryFolder(), 'cases.yml');
  writeFileSync(file, stringify({ rule_files: [ALERTS_FILE], evaluation_interval: '1m', tests }));
  expect(promtool(['test', 'rules', file])).toContain('SUCCESS');
});
