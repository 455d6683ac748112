import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { Child, freePort, fundedWallet, NodeProcess, rpcAt } from '../../scripts/devnet/index.js';
import { temporaryFolder } from '../node/support.js';
import { adminOf, WITH_WEBHOOKS } from '../support/admin.js';
import { printed, useDemo } from '../support/demo.js';
import { query } from '../support/graphql-client.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from './broker-support.js';
import { ALERTS, ALERTS_FILE, promtool, readConfig, tool } from './prometheus-support.js';

const demo = useDemo();

const DASHBOARD = readConfig('grafana-dashboard.json');
const PANELS = DASHBOARD.panels.filter(({ type }) => type !== 'row');
const VARIABLES = Object.fromEntries(DASHBOARD.templating.list.map((variable) => [variable.name, variable]));

/** As Grafana would fill them in when the dashboard is first opened. */
function withVariables(expression) {
  const values = {
    job: 'mempool-mesh',
    instance: VARIABLES.instance.allValue,
    window: VARIABLES.window.current.value,
    __rate_interval: '1m',
  };
  return expression.replace(/\$(\w+)/g, (_, name) => values[name]);
}

/** With the shipped configuration, but for its targets and its pace. Returns the way to call its API. */
async function startPrometheus(targets) {
  const folder = temporaryFolder();
  const config = readConfig('prometheus.yml');
  config.global = { scrape_interval: '1s', evaluation_interval: '1s' };
  config.rule_files = [ALERTS_FILE];
  config.scrape_configs[0].static_configs = [{ targets }];
  writeFileSync(join(folder, 'prometheus.yml'), stringify(config));
  const address = `127.0.0.1:${await freePort()}`;
  const args = ['--config.file=prometheus.yml', '--storage.tsdb.path=data', `--web.listen-address=${address}`];
  const server = new Child('prometheus', tool('prometheus'), args, { cwd: folder });
  onTestFinished(() => server.stop());
  await printed(server, /Server is ready/);
  return async (path, parameters = {}) => {
    const response = await fetch(`http://${address}/api/v1/${path}?${new URLSearchParams(parameters)}`);
    const { data, error } = await response.json();
    if (error) throw new Error(`${JSON.stringify(parameters)}: ${error}`);
    return data;
  };
}

/** The demo has no broker, so one more node watches its chain with a broker, a list and a webhook. */
async function startSender(chainUrl) {
  const port = await freePort();
  await startRedis(port);
  const node = await NodeProcess.start({ ...WITH_WEBHOOKS, RPCUrl: chainUrl, RedisAddress: `127.0.0.1:${port}` });
  onTestFinished(() => node.stop());
  await adminOf(node).add('tokens', [demo.token]);
  await adminOf(node).put('mined', (await startReceiver()).url, { filter: { list: 'tokens' }, kinds: ['CONFIRMED'] });
  return node;
}

/** The advice has an inclusion rate only once enough transactions have followed it. */
async function followAdvice(chain) {
  const { feeEstimate } = await query(demo.url, '{ feeEstimate { levels { maxFeePerGas maxPriorityFeePerGas } } }');
  for (let sent = 0; sent < 3; sent++) await (await fundedWallet(chain)).send(feeEstimate.levels[0]);
}

test("the dashboard's panels have ids and places of their own, and follow its variables", () => {
  expect(new Set(DASHBOARD.panels.map(({ id }) => id)).size).toBe(DASHBOARD.panels.length);
  const cells = DASHBOARD.panels.flatMap(({ gridPos: { x, y, w, h } }) =>
    Array.from({ length: w * h }, (_, cell) => ({ x: x + (cell % w), y: y + Math.floor(cell / w) })),
  );
  expect(cells.filter(({ x }) => x >= 24)).toEqual([]);
  expect(new Set(cells.map(({ x, y }) => `${x} ${y}`)).size).toBe(cells.length);

  expect(VARIABLES.datasource).toMatchObject({ type: 'datasource', query: 'prometheus' });
  for (const { title, datasource, fieldConfig, targets } of PANELS) {
    expect(datasource.uid, title).toMatch(/^\$\{datasource\}$/);
    expect(fieldConfig.defaults.unit, title).toBeTruthy();
    for (const { expr } of targets) {
      expect(expr).not.toMatch(/\b(up|(mempool_mesh|nodejs|process)_\w+)\b(?!\{job="\$job", instance=~"\$instance")/);
    }
  }
});

test('Prometheus scrapes the demo, and has data for every panel and every alert', async () => {
  const [chainUrl] = await printed(demo.process, /Chain's RPC +(\S+)/);
  const chain = { rpc: rpcAt(chainUrl), chainId: 31337 };
  const sender = await startSender(chainUrl);
  const ofDemo = await Promise.all([...'abc'].map((name) => printed(demo.process, `Node ${name} +http://([^/]+)`)));
  const targets = [...ofDemo.flat(), new URL(sender.url).host];
  const api = await startPrometheus(targets);
  const seriesOf = async (expression) => (await api('query', { query: withVariables(expression) })).result;

  const ofAlerts = ALERTS.flatMap(({ expr }) => expr.match(/\b(up|(mempool_mesh|nodejs)_\w+)\b(\{.*?\})?/g));
  let unanswered = [...PANELS.flatMap(({ targets }) => targets), ...ofAlerts.map((expr) => ({ expr }))];
  const ask = async () => {
    await followAdvice(chain);
    const left = [];
    for (const target of unanswered) {
      const named = [...(target.legendFormat ?? '').matchAll(/\{\{(\w+)\}\}/g)].map(([, label]) => label);
      const isDrawn = ({ metric, value }) => Number.isFinite(Number(value[1])) && named.every((label) => metric[label]);
      if (!(await seriesOf(target.expr)).some(isDrawn)) left.push(target);
    }
    unanswered = left;
    return left.map(({ expr }) => expr);
  };
  await expect.poll(ask, { interval: 1_000, timeout: 180_000 }).toEqual([]);

  const choicesOf = ({ query }) => {
    const [, series, label] = /^label_values\((.*), (\w+)\)$/.exec(withVariables(query));
    return api(`label/${label}/values`, { 'match[]': series });
  };
  expect(await choicesOf(VARIABLES.job)).toEqual(['mempool-mesh']);
  expect(await choicesOf(VARIABLES.instance)).toEqual(targets.toSorted());

  const rules = (await api('rules')).groups.flatMap(({ rules }) => rules);
  expect(rules.map(({ health }) => health)).toEqual(ALERTS.map(() => 'ok'));
  expect(rules.filter(({ state }) => state === 'firing')).toEqual([]);

  // Most of the demo's traffic is public, and some is not.
  const seenPanel = PANELS.find(({ title }) => title === 'Seen before being mined');
  const [{ value: seen }] = await seriesOf(seenPanel.targets[0].expr);
  expect(Number(seen[1])).toSatisfy((share) => share > 0.5 && share < 1);

  for (const { url } of [demo, sender]) {
    expect(promtool(['check', 'metrics'], await (await fetch(`${url}/metrics`)).text())).toBe('');
  }
});
