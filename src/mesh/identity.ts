import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys';
import type { PrivateKey } from '@libp2p/interface';
import { peerIdFromPrivateKey } from '@libp2p/peer-id';
import { createStored, readStored } from '../data-dir/stored-file.js';
import { MeshError, messageOf } from './errors.js';

const SEED_BYTES = 32;
const SEED = /^[0-9a-f]{64}$/;

export interface Identity {
  readonly peerId: string;
  readonly privateKey: PrivateKey;
}

/** Reads the node's key, making it on the first start. A damaged one is never replaced: peers know us by it. */
export async function loadIdentity(dataDir: string): Promise<Identity> {
  const path = join(dataDir, 'identity.json');
  try {
    if ((await readStored(path)) === null) {
      await createStored(path, { ed25519Seed: randomBytes(SEED_BYTES).toString('hex') });
    }
    const seed = (await readStored(path))?.ed25519Seed;
    if (typeof seed !== 'string' || !SEED.test(seed)) throw new Error('its ed25519Seed is not 64 hex digits');
    const privateKey = await generateKeyPairFromSeed('Ed25519', Buffer.from(seed, 'hex'));
    return { peerId: peerIdFromPrivateKey(privateKey).toString(), privateKey };
  } catch (cause) {
    const advice = 'Restore it, delete it to get a new peer id, or set another DataDir.';
    throw new MeshError(`Cannot use the key file ${path}: ${messageOf(cause)}. ${advice}`, { cause });
  }
}
