import { createRequire } from 'node:module';
import { Child, type Launcher } from './child.js';
import { type Rpc, rpcAt } from './json-rpc.js';

export interface AnvilOptions {
  /** A free port by default. */
  port?: number;
  chainId?: number;
  /** Seconds between blocks. By default, only `mine` makes a block. */
  blockTime?: number;
  /** Further command-line arguments. */
  args?: string[];
  launcher?: Launcher;
}

export interface Anvil {
  url: string;
  wsUrl: string;
  port: number;
  chainId: number;
  process: Child;
  rpc: Rpc;
  mine(blocks?: number): Promise<void>;
  stop(): Promise<void>;
}

/** The binary itself: killing the package's launcher script would leave anvil running. */
function anvilBinary(): string {
  const platform = `${process.platform}-${process.arch === 'x64' ? 'amd64' : process.arch}`;
  const file = process.platform === 'win32' ? 'anvil.exe' : 'anvil';
  try {
    return createRequire(import.meta.url).resolve(`@foundry-rs/anvil-${platform}/bin/${file}`);
  } catch (cause) {
    throw new Error(`anvil is not installed for ${platform}; run "npm ci" with optional dependencies`, { cause });
  }
}

/** A real Ethereum node with an empty chain, on loopback. */
export async function startAnvil(options: AnvilOptions = {}): Promise<Anvil> {
  const { chainId = 31337, blockTime, args = [], launcher } = options;
  const allArgs = [
    ...['--host', '127.0.0.1', '--port', String(options.port ?? 0), '--chain-id', String(chainId), '--accounts', '0'],
    ...(blockTime === undefined ? ['--no-mining'] : ['--block-time', String(blockTime)]),
    ...args,
  ];
  const child = new Child('anvil', anvilBinary(), allArgs, { launcher });
  const port = Number(await child.waitFor((line) => /Listening on 127\.0\.0\.1:(\d+)/.exec(line)?.[1]));
  const url = `http://127.0.0.1:${port}`;
  const rpc = rpcAt(url);
  return {
    url,
    wsUrl: `ws://127.0.0.1:${port}`,
    port,
    chainId,
    process: child,
    rpc,
    async mine(blocks = 1) {
      for (let i = 0; i < blocks; i++) await rpc('evm_mine');
    },
    async stop() {
      await child.kill();
    },
  };
}
