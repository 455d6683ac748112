import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { statOf, temporaryFolder } from '../node/support.js';
import { query } from '../support/graphql-client.js';
import { allOf, MANIFEST, Pods, podSpec, statefulSet } from './kubernetes-pods.js';
import { startSwitch } from './namespaces.js';

const NETWORK = '192.168.78';
const SWITCH = `${NETWORK}.254`;

/** `.ci/install/kubernetes.sh` installs the validator. */
function validate(file, version) {
  const args = ['--strict', '--kubernetes-version', version, file];
  const { status, stdout, error } = spawnSync('.cache/kubernetes/bin/kubernetes-validate', args, { encoding: 'utf8' });
  if (error) throw error;
  return { status, lines: stdout.trim().split('\n') };
}

test.each(['1.28', '1.37'])('every resource is valid in Kubernetes %s', (version) => {
  // It only warns of a kind for which it has no schema.
  expect(validate(MANIFEST, version)).toEqual({
    status: 0,
    lines: Array(4).fill(expect.stringMatching(/^INFO .* passed for resource/)),
  });
});

test('the validator rejects a misspelt field', () => {
  const file = join(temporaryFolder(), 'misspelt.yaml');
  writeFileSync(file, readFileSync(MANIFEST, 'utf8').replace('readOnlyRootFilesystem', 'readOnlyRootFileSystem'));
  const { status, lines } = validate(file, '1.37');
  expect(status).not.toBe(0);
  expect(lines).toContainEqual(expect.stringMatching(/ERROR.*readOnlyRootFileSystem/));
});

test('every selector picks the pods, and no other Service can add to their settings', () => {
  const selectors = [
    ...allOf('Service').map(({ spec }) => spec.selector),
    ...[statefulSet, ...allOf('PodDisruptionBudget')].map(({ spec }) => spec.selector.matchLabels),
  ];
  expect(selectors).toEqual(Array(4).fill(statefulSet.spec.template.metadata.labels));
  expect(podSpec.enableServiceLinks).toBe(false);
});

test('the pods form a mesh, pod 0 rejoins with and without its volume, and an outage fails only readiness', async () => {
  const lan = await startSwitch(`${SWITCH}/24`);
  // An Ethereum node's address for each pod, which its index picks.
  const hosts = [0, 1, 2].map((index) => `${NETWORK}.20${index}`);
  lan.ip(...hosts.map((host) => `address add ${host}/32 dev lan`));
  const anvil = await lan.startAnvil(hosts.flatMap((host) => ['--host', host]));
  const settings = `RPCUrl=http://${NETWORK}.20\${POD_INDEX}:${anvil.port}\n`;
  const cluster = new Pods(lan, NETWORK, {
    'mempool-mesh': { 'networking-secret': 'sesame', 'settings.env': settings },
  });

  const pods = await Promise.all(Array.from({ length: statefulSet.spec.replicas }, (_, index) => cluster.start(index)));
  const each = (read) => expect.poll(() => Promise.all(pods.map(read)), { interval: 200 });
  const untilMeshed = async () => {
    await each(({ url }) => statOf(url)).toMatchObject(Array(3).fill({ connectedPeers: 2, problems: [] }));
    await each((pod) => pod.probe()).toEqual(Array(3).fill({ startup: true, liveness: true, readiness: true }));
  };
  await untilMeshed();
  const { hash } = await (await fundedWallet(anvil)).send();
  const holdings = async ({ url }) =>
    (await query(url, '{ sources { name holding } }')).sources.map(({ name, holding }) => `${name} ${holding}`).sort();
  await each(holdings).toEqual(Array(3).fill(['mempool-mesh-0 1', 'mempool-mesh-1 1', 'mempool-mesh-2 1']));
  await anvil.mine();
  const story = async ({ url }) => (await query(url, `{ eventsOf(hash: "${hash}") { kind } }`)).eventsOf;
  await expect.poll(() => story(pods[0])).toEqual([{ kind: 'PENDING' }, { kind: 'CONFIRMED' }]);

  const replaceFirst = async () => {
    expect(await pods[0].process.stop()).toEqual({ code: 0, signal: null });
    pods[0] = await cluster.start(0);
    await untilMeshed();
    return (await statOf(pods[0].url)).peerId;
  };
  const { peerId } = await statOf(pods[0].url);
  expect(await replaceFirst()).toBe(peerId);
  expect(await story(pods[0])).toEqual([{ kind: 'PENDING' }, { kind: 'CONFIRMED' }]);
  cluster.deleteClaims(0);
  expect(await replaceFirst()).not.toBe(peerId);

  await anvil.stop();
  await each((pod) => pod.probe()).toEqual(Array(3).fill({ startup: true, liveness: true, readiness: false }));
});
