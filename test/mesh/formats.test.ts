import { cpSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { peerIdFromString } from '@libp2p/peer-id';
import { decode, encode } from '@msgpack/msgpack';
import { multiaddr } from '@multiformats/multiaddr';
import { describe, expect, test } from 'vitest';
import { clusterNamesOf } from '../../src/mesh/cluster-names.js';
import { circleOf, decodeFrame, decodeReceipt, encodeFrame, encodeReceipt } from '../../src/mesh/direct-wire.js';
import { decodeEnvelope, encodeEnvelope, openReply } from '../../src/mesh/envelope.js';
import { directProtocolOf, FRAMES_TOPIC } from '../../src/mesh/gossip.js';
import { loadIdentity, MeshError } from '../../src/mesh/index.js';
import { KnownPeers } from '../../src/mesh/known-peers.js';
import { MAX_MESSAGE_BYTES } from '../../src/mesh/limits.js';
import { decodeMessage, encodeMessage } from '../../src/mesh/wire.js';
import { ENVELOPE, MESSAGES, TOLD_MESSAGES } from './samples.js';
import { recordedLog, tempDir } from './support.js';

// Version 1 wrote these files, and every later release must read them. Add fixtures, but never change one.
// The key in identity.json is 32 bytes of 0x01, and guards nothing.
const FIXTURES = new URL('fixtures/version-1/', import.meta.url);
const fixture = (name) => JSON.parse(readFileSync(new URL(name, FIXTURES), 'utf8'));
const wire = fixture('wire.json');
const bytes = (hex) => Uint8Array.from(Buffer.from(hex, 'hex'));
const read = (message) => decodeMessage(message, MAX_MESSAGE_BYTES);

describe('version 1 on the wire', () => {
  test.each(Object.entries(MESSAGES))('%s is read and written as it always was', (name, message) => {
    const pinned = bytes(wire.messages[name]);
    expect(read(pinned)).toEqual(message);
    expect(decode(encodeMessage(message))).toMatchObject(decode(pinned));
  });

  test.each(Object.entries(MESSAGES))('%s means the same with fields that a later release adds', (name, message) => {
    const fields = { ...decode(bytes(wire.messages[name])), later: { nested: [1.5, 'text'] } };
    for (const entry of [...(fields.held ?? []), ...(fields.left ?? [])]) entry.push('later');
    expect(read(encode(fields))).toEqual(message);
  });

  test.each(Object.entries(TOLD_MESSAGES))('%s is read and written as it always was', (name, message) => {
    const pinned = bytes(fixture('wire-told.json')[name]);
    expect(read(pinned)).toEqual(message);
    expect(decode(encodeMessage(message))).toMatchObject(decode(pinned));
  });

  test('a later version or kind is passed over, and a later listing is unknown', () => {
    expect(read(encode({ v: 2, kind: 7 }))).toBeNull();
    expect(read(encode({ v: 1, kind: 'sketch' }))).toBeNull();
    const page = decode(bytes(wire.messages.page));
    page.held[0][2] = 3;
    expect(read(encode(page)).held[0].listed).toBe('unknown');
  });

  test('an envelope and its signed reply are read, with or without later fields', async () => {
    const envelope = { ...ENVELOPE, to: wire.peerId, request: bytes(wire.messages['get-heartbeat']) };
    expect(decode(encodeEnvelope(envelope))).toMatchObject(decode(bytes(wire.envelope)));
    for (const form of [bytes, (hex) => encode({ ...decode(bytes(hex)), later: true })]) {
      expect(decodeEnvelope(form(wire.envelope))).toEqual(envelope);
      expect(read(await openReply(envelope, form(wire.reply), peerIdFromString(wire.peerId)))).toEqual(
        MESSAGES.heartbeat,
      );
    }
  });

  test('what direct gossip wraps and answers is read and written as it always was', () => {
    const pinned = fixture('wire-direct.json');
    const frame = { number: 2 ** 40 + 7, message: bytes(wire.messages.goodbye) };
    const receipt = { number: frame.number, circle: circleOf(pinned.ids) };
    expect(decodeFrame(bytes(pinned.frame))).toEqual(frame);
    expect([pinned.receipt, `${pinned.receipt}ff`].map((hex) => decodeReceipt(bytes(hex)))).toEqual([receipt, receipt]);
    expect([encodeFrame(frame), encodeReceipt(receipt)].map((sent) => sent.toString('hex'))).toEqual([
      pinned.frame,
      pinned.receipt,
    ]);
    expect([directProtocolOf(wire.names.topic), FRAMES_TOPIC]).toEqual([pinned.protocol, pinned.topic]);
  });

  test('a cluster keeps its names', () => {
    const { key, topic, protocol } = clusterNamesOf(1n, 'harmony', '/harmony/v1.0.0');
    expect({ key: `${key}`, topic, protocol }).toEqual(wire.names);
  });
});

describe('version 1 in DataDir', () => {
  function dataDirWith(name, content) {
    const dir = tempDir();
    writeFileSync(join(dir, name), typeof content === 'string' ? content : JSON.stringify(content));
    return dir;
  }

  async function loadPeers(dir) {
    const { log, lines } = recordedLog();
    const peers = new KnownPeers(dir, log);
    await peers.load();
    return { peers, lines, addresses: peers.addresses.map(String) };
  }

  test('is read', async () => {
    const dir = tempDir();
    cpSync(FIXTURES, dir, { recursive: true });
    expect((await loadIdentity(dir)).peerId).toBe(wire.peerId);
    expect(await loadPeers(dir)).toMatchObject({ addresses: fixture('peers.json').multiaddrs, lines: [] });
  });

  test('is read with fields and transports that a later release adds', async () => {
    const identity = await loadIdentity(dataDirWith('identity.json', { ...fixture('identity.json'), later: 1 }));
    expect(identity.peerId).toBe(wire.peerId);
    const { multiaddrs } = fixture('peers.json');
    const later = { version: 1, later: 1, multiaddrs: ['/pigeon/7', { later: 1 }, ...multiaddrs] };
    expect(await loadPeers(dataDirWith('peers.json', later))).toMatchObject({ addresses: multiaddrs, lines: [] });
  });

  test('is what a first start writes, for its owner alone, even when two race', async () => {
    const dir = join(tempDir(), 'new');
    const [one, other] = await Promise.all([loadIdentity(dir), loadIdentity(dir)]);
    expect(other.peerId).toBe(one.peerId);
    const { peers } = await loadPeers(dir);
    await peers.remember([fixture('peers.json').multiaddrs.map((address) => multiaddr(address))]);

    const written = (name) => JSON.parse(readFileSync(join(dir, name), 'utf8'));
    expect(written('identity.json')).toEqual({ version: 1, ed25519Seed: expect.stringMatching(/^[0-9a-f]{64}$/) });
    expect(written('peers.json')).toEqual(fixture('peers.json'));
    expect(readdirSync(dir).map((name) => statSync(join(dir, name)).mode & 0o777)).toEqual([0o600, 0o600]);
  });

  test.each([
    ['{"version":1,"ed25519Seed":"abcdef', 'it is not JSON'],
    ['{"version":1,"ed25519Seed":"abcdef"}', 'is not 64 hex digits'],
    ['{"ed25519Seed":"abcdef"}', 'it has no version'],
    ['{"version":2,"ed25519Seed":"abcdef"}', 'it has version 2, which this release cannot read'],
  ])('a key file of %s stops start-up, and is neither quoted nor replaced', async (content, reason) => {
    const dir = dataDirWith('identity.json', content);
    const error = await loadIdentity(dir).catch((cause) => cause);
    expect(error).toBeInstanceOf(MeshError);
    expect(error.message).toContain(reason);
    expect(error.message).not.toContain('abcdef');
    expect(readFileSync(join(dir, 'identity.json'), 'utf8')).toBe(content);
  });
});
