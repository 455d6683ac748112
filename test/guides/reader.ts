import { copyFileSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { vi } from 'vitest';
import { Child, freePort } from '../../scripts/devnet/index.js';
import { temporaryFolder } from '../node/support.js';
import { CodeBlocks } from '../support/code-blocks.js';
import { printed, root } from '../support/demo.js';

/** `.ci/install/python.sh` puts web3.py there. */
const PATH = [join(root, '.cache/web3/bin'), dirname(process.execPath), process.env.PATH].join(delimiter);

/** `expect.poll` cannot tell concurrent tests apart. */
export const eventually = (check) => vi.waitFor(check, { timeout: 180_000, interval: 250 });

/** What stands in for the pages' ports: those of the demo's nodes, and a free one for a webhook's receiver. */
export async function portsFor(demo) {
  const portOf = async (name) => Number(await printed(demo.process, new RegExp(`Node ${name} +http://[\\d.]+:(\\d+)`)));
  const nodes = { 7000: await portOf('a'), 7001: await portOf('b'), 7002: await portOf('c') };
  return { ...nodes, 8080: await freePort(0, Object.values(nodes)) };
}

/** Follows a page's code blocks in a stand-in for a fresh checkout. Each method finds its block by some of its text. */
export class Reader {
  #ports;
  #terminals = [];

  /** `ports` maps the page's ports to the real ones. `atEnd` is the test's own `onTestFinished`. */
  constructor(page, ports, atEnd) {
    this.blocks = new CodeBlocks(join(root, page));
    this.#ports = ports;
    this.folder = temporaryFolder(atEnd);
    atEnd(() => Promise.all(this.#terminals.map((terminal) => interrupt(terminal, 'SIGKILL'))));

    for (const name of ['node_modules', 'dist', '.demo']) symlinkSync(join(root, name), join(this.folder, name));
    copyFileSync(join(root, 'package.json'), join(this.folder, 'package.json'));
    mkdirSync(join(this.folder, 'examples'));
    for (const name of readdirSync(join(root, 'examples'))) {
      this.#write(join('examples', name), readFileSync(join(root, 'examples', name), 'utf8'));
    }
  }

  save(name) {
    this.#write(name, this.blocks.takeFile(name));
  }

  read(name) {
    return readFileSync(join(this.folder, name), 'utf8');
  }

  /** Starts a `sh` block, in a process group of its own as a terminal would. */
  start(text) {
    const script = this.#withPorts(this.blocks.take('sh', text));
    const terminal = new Child(script, 'bash', ['-ec', script], { cwd: this.folder, env: { PATH }, detached: true });
    this.#terminals.push(terminal);
    return terminal;
  }

  /** Runs a `sh` block, which must succeed. */
  async run(text) {
    const terminal = this.start(text);
    const exit = await terminal.exited;
    if (exit.code !== 0) throw terminal.failure(exit);
    return terminal;
  }

  /** Waits until each line of a `text` block has been printed, in any order. With `figuresVary`, any numbers will do. */
  async sees(terminal, text, { figuresVary = false } = {}) {
    const shown = this.#withPorts(this.blocks.take('text', text)).trimEnd().split('\n');
    const claimed = new Set();
    const waitFor = (pattern) =>
      terminal.waitFor((line) => (pattern.test(line) && !claimed.has(line) ? claimed.add(line) : undefined));
    for (const line of shown) {
      const pattern = patternOf(line, figuresVary);
      await Promise.race([waitFor(pattern), overdue()]).catch((cause) => {
        throw new Error(`The page shows "${line}", but the output is:\n${terminal.output}`, { cause });
      });
    }
  }

  #write(name, text) {
    writeFileSync(join(this.folder, name), this.#withPorts(text));
  }

  #withPorts(text) {
    return text.replace(/\b\d{4}\b/g, (port) => this.#ports[port] ?? port);
  }
}

/** Presses Ctrl-C. */
export function interrupt(terminal, signal = 'SIGINT') {
  try {
    process.kill(-terminal.pid, signal);
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
  return terminal.exited;
}

/** Sooner than the test's own time-out, which could not say what was missing. */
const overdue = () => new Promise((_, reject) => setTimeout(reject, 180_000, new Error('It never came')).unref());

/** `0x5c50…` stands for any hash or address, and any other `…` for any text. */
function patternOf(line, figuresVary) {
  const source = line.replace(/0x\w+…|…| +|\b\d+(?:[.,]\d+)*|[^\w]/g, (part) => {
    if (part.endsWith('…')) return part === '…' ? '.+' : '0x[\\da-fA-F]{40,64}';
    if (part.startsWith(' ')) return ' +';
    return figuresVary && /^\d/.test(part) ? '-?\\d[\\d.,]*' : part.replace(/\W/g, '\\$&');
  });
  return new RegExp(`^${source}$`);
}

/** The hashes in the lines that begin with `word`. */
export const hashesAfter = (word, { lines }) =>
  lines.filter((line) => line.startsWith(`${word} `)).map((line) => line.match(/0x[\da-f]{64}/)[0]);
