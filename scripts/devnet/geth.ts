import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Child } from './child.js';

// How to run a geth that has no peers and listens only on loopback, so that its pool keeps just what it is sent.

/** Where `.ci/install/geth.sh` puts it. */
export const CACHED_GETH = fileURLToPath(new URL('../../.cache/bin/geth', import.meta.url));

/** A later fork may need other versions of the engine API, and may price transactions differently. */
const KNOWN_FORKS = ['shanghaiTime', 'cancunTime', 'pragueTime', 'osakaTime'];

export interface Genesis {
  config: Record<string, unknown>;
  alloc: Record<string, object>;
}

export interface LoneGeth {
  /** Its configuration file is written here. */
  folder: string;
  chainId: number;
  port: number;
  enginePort: number;
  /** The namespaces that it serves, separated by commas. */
  api: string;
}

/** Reads what `geth --dev dumpgenesis` prints, without the forks that we do not know. */
export function genesisFrom(dump: string): Genesis {
  const genesis: Genesis = JSON.parse(dump);
  for (const key of Object.keys(genesis.config)) {
    if (key.endsWith('Time') && !KNOWN_FORKS.includes(key)) delete genesis.config[key];
  }
  return genesis;
}

/** Writes its configuration file, and returns its flags. */
export function configureLoneGeth({ folder, chainId, port, enginePort, api }: LoneGeth): string[] {
  const configFile = join(folder, 'geth.toml');
  // No flag stops geth from listening for peers on every interface.
  writeFileSync(configFile, '[Node.P2P]\nNoDial = true\nListenAddr = ""\n');
  const serve = (on: string) => [`--${on}`, `--${on}.addr=127.0.0.1`, `--${on}.port=${port}`, `--${on}.api=${api}`];
  return [
    ...[`--config=${configFile}`, `--networkid=${chainId}`, '--syncmode=full'],
    ...['--nodiscover', '--maxpeers=0', '--nat=none', '--ipcdisable'],
    ...[...serve('http'), ...serve('ws'), '--authrpc.addr=127.0.0.1', `--authrpc.port=${enginePort}`],
    // It would otherwise journal each transaction that it is sent.
    '--txpool.nolocals',
  ];
}

export async function whenGethServes(child: Child): Promise<void> {
  await child.waitFor((line) => /HTTP server started.*auth=true/.test(line) || undefined);
}
