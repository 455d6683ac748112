import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection, Stream } from '@libp2p/interface';
import { peerIdFromString } from '@libp2p/peer-id';
import { LRUCache } from 'lru-cache';
import { Budget } from './budget.js';
import {
  decodeEnvelope,
  type Envelope,
  encodeEnvelope,
  envelopeFor,
  MAX_REPLY_BYTES,
  MAX_REQUEST_BYTES,
  openReply,
  sealReply,
} from './envelope.js';
import { messageOf, RequestError, WireError } from './errors.js';
import type { Host } from './host.js';
import type { Identity } from './identity.js';
import { MAX_PEERS, REQUESTS_SENT } from './limits.js';

const REQUEST_TIMEOUT = 10_000;
/** Relays between two nodes that cannot dial each other. It also ends a request that goes round in a circle. */
const MAX_HOPS = 4;
/** Open requests from one connection, each of which may hold an answer in memory. libp2p resets further ones. */
const MAX_OPEN_REQUESTS = 32;

export interface Traffic {
  bytesSent: number;
  bytesReceived: number;
}

/** What answers the requests of one protocol. */
export interface Answerer {
  /** Charges a neighbour for a request. */
  allows(neighbour: string): boolean;
  answer(neighbour: string, request: Uint8Array): Uint8Array | Promise<Uint8Array>;
  /** Whether a request may be passed on to this peer. */
  knows(peer: string): boolean;
  blame(neighbour: string, reason: string): void;
}

/**
 * One request and one reply to a stream, so the asker sets the pace. A peer that we have no connection to is asked
 * through the neighbour that last delivered its gossip.
 */
export class Requests {
  private readonly routes = new LRUCache<string, string>({ max: 2 * MAX_PEERS });
  private readonly relaying = new Budget(REQUESTS_SENT);

  constructor(
    private readonly host: Host,
    private readonly protocol: string,
    private readonly identity: Identity,
    private readonly traffic: Traffic,
  ) {}

  async serve(answerer: Answerer): Promise<void> {
    const handle = (stream: Stream, connection: Connection): Promise<void> =>
      this.handle(stream, connection.remotePeer.toString(), answerer);
    await this.host.handle(this.protocol, handle, { maxInboundStreams: MAX_OPEN_REQUESTS });
  }

  noteRoute(author: string, neighbour: string): void {
    this.routes.set(author, neighbour);
  }

  async ask(peer: string, request: Uint8Array): Promise<Uint8Array> {
    const envelope = envelopeFor(peer, request, MAX_HOPS);
    try {
      return await openReply(envelope, await this.send(envelope), peerIdFromString(peer));
    } catch (cause) {
      // Not a `WireError` even if the reply is malformed: a relay may have spoilt it.
      throw new RequestError(messageOf(cause), { cause });
    }
  }

  private async send(envelope: Envelope): Promise<Uint8Array> {
    const connection = this.connectionTo(envelope.to) ?? this.connectionTo(this.routes.get(envelope.to));
    if (connection === undefined) throw new RequestError('there is no route to it');
    const stream = await connection.newStream(this.protocol, { signal: AbortSignal.timeout(REQUEST_TIMEOUT) });
    return withDeadline(stream, async () => {
      await this.write(stream, encodeEnvelope(envelope));
      return this.read(stream, MAX_REPLY_BYTES);
    });
  }

  private connectionTo(peer: string | undefined): Connection | undefined {
    // The newest, since an older one may lead to a boot that died without closing it.
    return this.host
      .getConnections()
      .findLast(({ remotePeer, status }) => status === 'open' && remotePeer.toString() === peer);
  }

  private async handle(stream: Stream, neighbour: string, answerer: Answerer): Promise<void> {
    try {
      await withDeadline(stream, async () => {
        if (!answerer.allows(neighbour)) throw new RequestError('too many requests');
        const request = await this.read(stream, MAX_REQUEST_BYTES);
        // A connection that closes ends its streams as if all had been sent, and half a request is no offence.
        if (stream.status !== 'open') throw new RequestError('the connection closed');
        const envelope = decodeEnvelope(request);
        const reply =
          envelope.to === this.identity.peerId
            ? sealReply(envelope, await answerer.answer(neighbour, envelope.request), this.identity.privateKey)
            : this.relay(stream, envelope, answerer);
        await this.write(stream, await reply);
      });
    } catch (error) {
      if (error instanceof WireError) answerer.blame(neighbour, error.message);
    }
  }

  private async relay(stream: Stream, envelope: Envelope, answerer: Answerer): Promise<Uint8Array> {
    // Waiting slows the askers down, where failing would make them start their pulls again.
    while (stream.status === 'open' && !this.relaying.spend(1, performance.now())) {
      await sleep(1000 / REQUESTS_SENT.perSecond);
    }
    if (stream.status !== 'open' || envelope.hops === 0 || !answerer.knows(envelope.to)) {
      throw new RequestError('the request cannot be passed on');
    }
    return this.send({ ...envelope, hops: Math.min(envelope.hops, MAX_HOPS) - 1 }).catch((cause) => {
      throw new RequestError('the request was passed on and failed', { cause });
    });
  }

  private async write(stream: Stream, bytes: Uint8Array): Promise<void> {
    this.traffic.bytesSent += bytes.length;
    stream.send(bytes);
    await stream.close();
  }

  private async read(stream: Stream, maxBytes: number): Promise<Uint8Array> {
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of stream) {
      size += chunk.byteLength;
      this.traffic.bytesReceived += chunk.byteLength;
      if (size > maxBytes) throw new WireError(`it sent over ${maxBytes} bytes at once`);
      chunks.push(chunk.subarray());
    }
    return Buffer.concat(chunks);
  }
}

/** Resets the stream if the exchange fails or takes too long. */
async function withDeadline<T>(stream: Stream, exchange: () => Promise<T>): Promise<T> {
  const deadline = setTimeout(() => stream.abort(new RequestError('it did not answer in time')), REQUEST_TIMEOUT);
  try {
    return await exchange();
  } catch (error) {
    stream.abort(new RequestError(messageOf(error)));
    throw error;
  } finally {
    clearTimeout(deadline);
  }
}
