import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parse } from 'yaml';
import { Child, freePort } from '../../scripts/devnet/index.js';
import { findPrograms, giveAway } from '../../scripts/devnet/postgres.js';

/** Where the official image keeps its data, up to version 17. */
const PGDATA = '/var/lib/postgresql/data';

/** The services of docker-compose.yml, as Compose itself validates and resolves them with this text as its env file. */
export function composeServices(envText = '') {
  const folder = mkdtempSync(join(tmpdir(), 'mempool-mesh-env-'));
  try {
    const envFile = join(folder, 'env');
    writeFileSync(envFile, envText);
    const env = { PATH: process.env.PATH };
    const resolved = execFileSync('docker-compose', ['--env-file', envFile, 'config'], { env, encoding: 'utf8' });
    return parse(resolved).services;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** The lines of an env file that turn the devnet off and give each node its own Ethereum node, by the node's letter. */
export function ethereumNodesEnv(byName) {
  const lines = Object.entries(byName).flatMap(([name, { url, wsUrl }]) => {
    const node = `NODE_${name.toUpperCase()}`;
    return [`${node}_RPC_URL=${url}`, `${node}_WS_URL=${wsUrl}`];
  });
  return ['DEVNET_REPLICAS=0', ...lines];
}

/** Compose 1 prints a port as one string, and later versions print its parts. */
export function portsOf({ ports = [] }) {
  return ports.map((port) => {
    const { host_ip, published, target } = port;
    return typeof port === 'string' ? port.replace('/tcp', '').split(':') : [host_ip, `${published}`, `${target}`];
  });
}

/** The same goes for a volume. */
export function volumesOf({ volumes = [] }) {
  return volumes.map((volume) => (typeof volume === 'string' ? volume.split(':') : [volume.source, volume.target]));
}

/** What one stage of the Dockerfile says about running it. */
export function imageOf(target) {
  const dockerfile = readFileSync('Dockerfile', 'utf8').replaceAll('\\\n', '');
  const stage = dockerfile.split(/^FROM /m).find((text) => text.split('\n')[0].endsWith(` AS ${target}`));
  const instruction = (name) => new RegExp(`^${name} (.*)`, 'm').exec(stage)?.[1];
  const words = (name) => instruction(name)?.split(' ') ?? [];
  return {
    base: stage.split(' ')[0],
    user: instruction('USER'),
    env: Object.fromEntries(words('ENV').map((pair) => pair.split('='))),
    exposed: words('EXPOSE'),
    entrypoint: JSON.parse(instruction('ENTRYPOINT')),
    healthCheck: JSON.parse(instruction('HEALTHCHECK')?.replace(/.* CMD /, '') ?? 'null'),
  };
}

/**
 * Runs the services' own commands and settings as local processes. Only what a container would have to itself is
 * replaced: each port by a free one on loopback, each service's name by that address, and each volume by a local path.
 */
export class LocalCompose {
  processes = {};
  #services;
  #ports = new Map();
  #volumes = mkdtempSync(join(tmpdir(), 'mempool-mesh-compose-'));

  static async up(envText = '') {
    const compose = new LocalCompose();
    const services = Object.entries(composeServices(envText)).filter(([, { deploy }]) => deploy?.replicas !== 0);
    compose.#services = Object.fromEntries(services.map(([name, service]) => [name, containerOf(service)]));
    for (const [name, { ports }] of Object.entries(compose.#services)) {
      for (const port of ports) compose.#ports.set(`${name}:${port}`, await freePort(0, [...compose.#ports.values()]));
    }
    for (const [name] of services) compose.start(name);
    return compose;
  }

  portOf(service, port) {
    const local = this.#ports.get(`${service}:${port}`);
    if (local === undefined) throw new Error(`${service} does not expose port ${port}`);
    return local;
  }

  urlOf(service) {
    return `http://127.0.0.1:${this.portOf(service, 7000)}`;
  }

  start(name) {
    const { command } = this.#services[name];
    this.processes[name] = command[0] === 'postgres' ? this.#runPostgres(name, command) : this.#run(name, command);
  }

  /** Whether the image's HEALTHCHECK passes. */
  async isHealthy(name) {
    return (await this.#run(name, this.#services[name].healthCheck).exited).code === 0;
  }

  async down() {
    await Promise.all(Object.values(this.processes).map((child) => child.stop()));
    rmSync(this.#volumes, { recursive: true, force: true });
  }

  #run(name, command) {
    const [program, ...args] = command.map((word) => this.#localise(name, word));
    const settings = Object.entries(this.#services[name].env).map(([key, value]) => [key, this.#localise(name, value)]);
    // The checkout stands in for the image, but a .env file in it would not be in the image.
    const cwd = program === 'node' && args[0] === 'dist/cli.js' ? this.#volumes : undefined;
    if (cwd !== undefined) args[0] = resolve(args[0]);
    return new Child(name, program, args, { cwd, env: { PATH: process.env.PATH, ...Object.fromEntries(settings) } });
  }

  /** Stands in for the official image's entrypoint, which makes the database once and then gives up root. */
  #runPostgres(name, [program, ...args]) {
    const { env, volumes } = this.#services[name];
    if (env.POSTGRES_HOST_AUTH_METHOD !== 'trust')
      throw new Error('the image would refuse to start without a password');
    chmodSync(this.#volumes, 0o755);
    const folders = [...volumes.keys()].map((target) => this.#localise(name, target));
    for (const folder of folders) mkdirSync(folder, { recursive: true });
    const user = [...folders.map(giveAway)[0], '--pdeathsig=QUIT'];
    const options = { cwd: this.#volumes, env: { PATH: `${findPrograms()}:${process.env.PATH}` } };
    const data = ['-D', resolve(this.#volumes, volumes.get(PGDATA))];
    if (!existsSync(join(data[1], 'PG_VERSION'))) {
      execFileSync('setpriv', [...user, 'initdb', ...data, '--username=postgres', '--no-sync'], {
        ...options,
        stdio: 'pipe',
      });
    }
    const words = args.map((word) => this.#localise(name, word));
    return new Child(name, program, [...data, ...words], { ...options, launcher: ['setpriv', ...user] });
  }

  #localise(name, text) {
    const { ports, volumes } = this.#services[name];
    if (ports.includes(text)) return String(this.portOf(name, text));
    // A path stands alone, or ends a setting such as `host=/run/postgresql`.
    const path = text.slice(text.lastIndexOf('=') + 1);
    if (volumes.has(path)) return text.slice(0, -path.length) + resolve(this.#volumes, volumes.get(path));
    const service = `(${Object.keys(this.#services).join('|')})`;
    return text
      .replace('0.0.0.0', '127.0.0.1')
      .replaceAll(/\/ip4\/127\.0\.0\.1\/tcp\/(\d+)/g, (_, port) => `/ip4/127.0.0.1/tcp/${this.#published(port)}`)
      .replaceAll(new RegExp(`${service}:(\\d+)`, 'g'), (_, host, port) => `127.0.0.1:${this.portOf(host, port)}`)
      .replaceAll(
        new RegExp(`/dns4/${service}/tcp/(\\d+)`, 'g'),
        (_, host, port) => `/dns4/localhost/tcp/${this.portOf(host, port)}`,
      );
  }

  /** Where a port that is published on the host leads. */
  #published(hostPort) {
    const [name, { published }] = Object.entries(this.#services).find(([, service]) => service.published.has(hostPort));
    return this.portOf(name, published.get(hostPort));
  }
}

/** A service, joined with its image. */
function containerOf(service) {
  const { build, command = [], environment, expose = [] } = service;
  const image = build === undefined ? { env: {}, exposed: [], entrypoint: [] } : imageOf(build.target);
  const published = new Map(portsOf(service).map(([, outer, inner]) => [outer, inner]));
  return {
    command: [...image.entrypoint, ...command],
    healthCheck: image.healthCheck,
    env: { ...image.env, ...environment },
    ports: [...new Set([...image.exposed, ...expose, ...published.values()])],
    published,
    volumes: new Map(volumesOf(service).map(([source, target]) => [target, source])),
  };
}
