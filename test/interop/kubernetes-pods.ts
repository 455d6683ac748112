import { chmodSync, chownSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { temporaryFolder } from '../node/support.js';
import { imageOf } from '../support/compose.js';
import { packageAt, runConfined } from './confinement.js';

export const MANIFEST = 'config/kubernetes.yaml';

const resources = parseAllDocuments(readFileSync(MANIFEST, 'utf8')).map((document) => document.toJS());
export const allOf = (kind) => resources.filter((resource) => resource.kind === kind);
export const [statefulSet] = allOf('StatefulSet');
export const podSpec = statefulSet.spec.template.spec;
export const [container] = podSpec.containers;
export const portNamed = (name) => container.ports.find((port) => port.name === name).containerPort;

/**
 * Plays the kubelet and the cluster's DNS for the StatefulSet. Each pod is a real process with the manifest's arguments,
 * environment, ports, paths and user, on a machine of its own. A hosts file stands in for DNS, and the checkout for the
 * image. `secrets` has the data of each Secret by its name.
 */
export class Pods {
  #claims = new Map();
  #addresses = new Map();
  #hosts = join(temporaryFolder(), 'hosts');
  #started = 0;

  constructor(
    readonly lan,
    readonly network,
    readonly secrets,
  ) {}

  /** As in Kubernetes, a pod that is started again has a new IP address, and the volume that it had. */
  async start(index) {
    const name = `${statefulSet.metadata.name}-${index}`;
    const address = `${this.network}.${++this.#started}`;
    const machine = await this.lan.plugIn(`${address}/24`);
    this.#publish(name, address);

    const image = imageOf('mempool-mesh');
    const mounts = (isReadOnly) =>
      container.volumeMounts
        .filter(({ readOnly = false }) => readOnly === isReadOnly)
        .map((mount) => [mount.mountPath, this.#volume(mount.name, index)]);
    const process = runConfined(machine, {
      name,
      command: [...image.entrypoint, ...container.args],
      cwd: '/app',
      env: { ...image.env, ...this.#environment(name, index) },
      user: podSpec.securityContext.runAsUser,
      group: podSpec.securityContext.runAsGroup,
      readOnly: { ...packageAt('/app'), '/etc/hosts': this.#hosts, ...Object.fromEntries(mounts(true)) },
      writable: Object.fromEntries(mounts(false)),
    });
    await process.waitFor((line) => line.includes('Serving the dashboard') || undefined);

    const [{ targetPort }] = allOf('Service').find(({ spec }) => spec.clusterIP !== 'None').spec.ports;
    const url = await this.lan.urlOf(address, portNamed(targetPort));
    const probes = {};
    for (const kind of ['startup', 'liveness', 'readiness']) {
      const { port, path } = container[`${kind}Probe`].httpGet;
      probes[kind] = `${await this.lan.urlOf(address, portNamed(port))}${path}`;
    }
    const passes = async ([kind, probe]) => [kind, (await fetch(probe)).ok];
    return {
      process,
      url,
      probe: async () => Object.fromEntries(await Promise.all(Object.entries(probes).map(passes))),
    };
  }

  deleteClaims(index) {
    for (const { metadata } of statefulSet.spec.volumeClaimTemplates) this.#claims.delete(`${metadata.name}-${index}`);
  }

  #publish(name, address) {
    const service = allOf('Service').find(({ metadata }) => metadata.name === statefulSet.spec.serviceName);
    const { clusterIP, publishNotReadyAddresses } = service.spec;
    if (clusterIP !== 'None' || !publishNotReadyAddresses)
      throw new Error('a pod that is not ready would have no name');
    this.#addresses.set(`${name}.${service.metadata.name}`, address);
    writeFileSync(this.#hosts, [...this.#addresses].map(([host, ip]) => `${ip} ${host}\n`).join(''));
  }

  #environment(podName, index) {
    const fields = { 'metadata.name': podName, "metadata.labels['apps.kubernetes.io/pod-index']": index };
    const env = {};
    for (const { name, value, valueFrom: { fieldRef, secretKeyRef } = {} } of container.env) {
      if (fieldRef) env[name] = fields[fieldRef.fieldPath];
      else if (secretKeyRef) env[name] = this.secrets[secretKeyRef.name][secretKeyRef.key];
      else env[name] = value.replaceAll(/\$\((\w+)\)/g, (reference, earlier) => env[earlier] ?? reference);
      if (env[name] === undefined) throw new Error(`${name} refers to something that does not exist`);
    }
    return env;
  }

  #volume(name, index) {
    const claim = `${name}-${index}`;
    if (this.#claims.has(claim)) return this.#claims.get(claim);
    const folder = temporaryFolder();
    // What fsGroup does: the volume stays root's, and the pod's group may write to it.
    chownSync(folder, 0, podSpec.securityContext.fsGroup);
    chmodSync(folder, 0o2775);
    if (statefulSet.spec.volumeClaimTemplates.some(({ metadata }) => metadata.name === name)) {
      this.#claims.set(claim, folder);
    } else {
      const { secretName, items = [] } = podSpec.volumes.find((volume) => volume.name === name).secret ?? {};
      for (const { key, path } of items) writeFileSync(join(folder, path), this.secrets[secretName][key]);
    }
    return folder;
  }
}
