import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { listen, NodeProcess, startAnvil } from '../../scripts/devnet/index.js';

const KEEPER = fileURLToPath(new URL('namespace-keeper.mjs', import.meta.url));
// Nodes are started with no PATH.
const NSENTER = execFileSync('sh', ['-c', 'command -v nsenter'], { encoding: 'utf8' }).trim();

/**
 * A machine of its own, as far as the network goes, with only loopback at first. The namespace has no name and no link
 * to this machine's network. The kernel removes it, with its interfaces, when its last process ends.
 */
export async function startMachine() {
  const keeper = spawn('unshare', ['--net', process.execPath, KEEPER], {
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  const exited = once(keeper, 'exit');
  onTestFinished(async () => {
    keeper.kill();
    await exited;
  });
  const [first] = await Promise.race([once(keeper, 'message'), exited]);
  if (first !== 'ready') throw new Error('Cannot make a network namespace. This test needs Linux and root.');

  const launcher = [NSENTER, `--net=/proc/${keeper.pid}/ns/net`];
  const run = (command, input = '') => execFileSync(NSENTER, [...launcher.slice(1), ...command], { input });
  const ip = (...commands) => run(['ip', '-batch', '-'], `${commands.join('\n')}\n`);
  ip('link set lo up');
  // An interface answers only for its own addresses, so those of the others cannot be reached through it.
  run(['tee', '/proc/sys/net/ipv4/conf/all/arp_ignore'], '1');

  /** A port of our loopback that leads to `target` as the machine sees it: by default, the same port of its loopback. */
  async function sharedPort(target = {}) {
    const server = createServer();
    const port = await listen(server);
    await new Promise((resolve) => keeper.send({ host: '127.0.0.1', port, ...target }, server, resolve));
    server.close();
    return port;
  }

  return {
    pid: keeper.pid,
    ip,
    launcher,
    /** The URL at which we reach an HTTP server as this machine would. */
    urlOf: async (host, port) => `http://127.0.0.1:${await sharedPort({ host, port })}`,
    /** Adds an interface that leads nowhere, as a bridge for containers does. */
    addDeadEnd(name, addresses) {
      ip(`link add ${name} type veth peer name ${name}-end`, `link set ${name} up`, `link set ${name}-end up`);
      ip(...addresses.map((address) => addAddress(address, name)));
    },
    async startAnvil(args = []) {
      const anvil = await startAnvil({ port: await sharedPort(), launcher, args });
      onTestFinished(() => anvil.stop());
      return anvil;
    },
    async startNode(settings) {
      const node = new NodeProcess({ Port: await sharedPort(), NetworkingEnabled: true, ...settings }, launcher);
      onTestFinished(() => node.stop());
      await node.healthy();
      return node;
    },
  };
}

/** A machine with a bridge at `address`, into which others are plugged. */
export async function startSwitch(address) {
  const machine = await startMachine();
  machine.ip('link add lan type bridge', addAddress(address, 'lan'), 'link set lan up');
  return {
    ...machine,
    async plugIn(...addresses) {
      const other = await startMachine();
      const port = `port${other.pid}`;
      machine.ip(`link add ${port} type veth peer name eth0 netns ${other.pid}`, `link set ${port} master lan up`);
      other.ip(...addresses.map((own) => addAddress(own, 'eth0')), 'link set eth0 up');
      return other;
    },
  };
}

/** Without `nodad`, an IPv6 address cannot be used for its first second or two. */
const addAddress = (address, device) => `address add ${address} dev ${device}${address.includes(':') ? ' nodad' : ''}`;
