import { createHash } from 'node:crypto';
import { type GossipSub, gossipsub, StrictNoSign, TopicValidatorResult } from '@libp2p/gossipsub';
import { createTopicScoreParams } from '@libp2p/gossipsub/score';
import type { Connection, PeerId } from '@libp2p/interface';
import { KIB, MIB } from './limits.js';
import { asBuffer } from './msgpack.js';
import type { Verdict } from './surroundings.js';

// The only file that knows gossipsub. A signature policy holds for a whole router, so signed and direct gossip have one each.

/** What may wait for a slow peer. Past it gossipsub gives up on the stream, and `flowsWith` turns false. */
const MAX_OUTBOUND_BYTES = 8 * MIB;
/** Gossipsub sends all the messages that a peer asks for again in one frame. A longer one ends the stream unread. */
const MAX_FRAME_BYTES = 4 * MIB;
/** Gossipsub scores minus the square of a neighbour's invalid messages, so this is five in quick succession. */
const FORGER_SCORE = -20;

/** A subscription counts as about 1 KiB, and a node has two for direct gossip. */
const MAX_TOPIC_BYTES = 8 * KIB;
/** Direct gossip's protocol names the cluster, so its topic, which is in every message, need not. */
export const FRAMES_TOPIC = 'g';

const COMMON_OPTIONS = {
  allowPublishToZeroTopicPeers: true,
  fallbackToFloodsub: false,
  maxOutboundBufferSize: MAX_OUTBOUND_BYTES,
  maxInboundDataLength: MAX_FRAME_BYTES,
};
/** A cluster often shares one address, and a stall of ours makes honest peers seem to break their promises. */
const NO_PENALTIES = { IPColocationFactorWeight: 0, behaviourPenaltyWeight: 0 };

export type GossipService = GossipSub;

export const directProtocolOf = (topic: string): string => `${topic}/direct/1`;

export function gossipService(topic: string): ReturnType<typeof gossipsub> {
  const onlyInvalidMessages = createTopicScoreParams({
    topicWeight: 1,
    timeInMeshWeight: 0,
    firstMessageDeliveriesWeight: 0,
    meshMessageDeliveriesWeight: 0,
    meshFailurePenaltyWeight: 0,
    invalidMessageDeliveriesDecay: 0.97,
  });
  return gossipsub({
    ...COMMON_OPTIONS,
    allowedTopics: [topic],
    // Spares checking the signature of each further copy. It covers all that is signed, so a forgery cannot shadow one.
    fastMsgIdFn: ({ from, seqno, signature, data }) => {
      const hash = createHash('sha256');
      for (const part of [from, seqno, signature, data]) hash.update(`${part?.length}:`).update(part ?? '');
      return hash.digest('base64');
    },
    scoreParams: { ...NO_PENALTIES, topics: { [topic]: onlyInvalidMessages } },
  });
}

/** A router that only floods to its neighbours. The connection proves who wrote a message, so none is signed. */
export function directService(topic: string, id: string): ReturnType<typeof gossipsub> {
  let messages = 0;
  const create = gossipsub({
    ...COMMON_OPTIONS,
    ...{ D: 0, Dlo: 0, Dhi: 0, Dscore: 0, Dout: 0, Dlazy: 0, gossipFactor: 0, mcacheGossip: 0, mcacheLength: 1 },
    globalSignaturePolicy: StrictNoSign,
    batchPublish: true,
    tagMeshPeers: false,
    idontwantMinDataSize: Infinity,
    // No message comes twice, so a count serves as its id.
    msgIdFn: () => Buffer.from(String(++messages)),
    msgIdToStrFn: (messageId) => asBuffer(messageId).toString('latin1'),
    seenTTL: 0,
    // `allowedTopics` cannot list the peers' ids, which are the topics for their receipts.
    maxTopicBytesPerPeer: MAX_TOPIC_BYTES,
    dataTransform: {
      outboundTransform: (_, data) => data,
      inboundTransform(to, data) {
        if (to !== FRAMES_TOPIC && to !== id) throw new Error('the message is not for us');
        return data;
      },
    },
    scoreParams: NO_PENALTIES,
  });
  return (components) => Object.assign(create(components), { protocols: [directProtocolOf(topic)] });
}

/** Gossipsub never reopens a stream, so gossip can die in either direction while the connection stays open. */
function flows(service: GossipService, topic: string, peer: PeerId, connections: readonly Connection[]): boolean {
  const streams = connections
    .flatMap((connection) => connection.streams)
    .filter(({ protocol, status }) => status === 'open' && service.protocols.includes(protocol));
  return (
    streams.some(({ direction }) => direction === 'inbound') &&
    streams.some(({ direction }) => direction === 'outbound') &&
    service.getSubscribers(topic).some((subscriber) => subscriber.equals(peer))
  );
}

export type DirectKind = 'frame' | 'receipt';

export class DirectGossip {
  constructor(
    private readonly service: GossipService,
    private readonly id: string,
  ) {}

  listen(hear: (neighbour: string, kind: DirectKind, data: Uint8Array) => void): void {
    for (const topic of [FRAMES_TOPIC, this.id]) {
      this.service.topicValidators.set(topic, (neighbour, { data }) => {
        hear(neighbour.toString(), topic === FRAMES_TOPIC ? 'frame' : 'receipt', data);
        // Whatever a peer has grafted, a message that we passed on would be taken for ours.
        return TopicValidatorResult.Ignore;
      });
      this.service.subscribe(topic);
    }
  }

  async sendFrame(data: Uint8Array): Promise<void> {
    await this.service.publish(FRAMES_TOPIC, data);
  }

  async sendReceipt(peer: string, data: Uint8Array): Promise<void> {
    await this.service.publish(peer, data);
  }

  isSpokenAmong(protocols: readonly string[]): boolean {
    return this.service.protocols.some((protocol) => protocols.includes(protocol));
  }

  /** A node subscribes to its own id last. */
  flowsWith(peer: PeerId, connections: readonly Connection[]): boolean {
    return flows(this.service, peer.toString(), peer, connections);
  }
}

export class Gossip {
  constructor(
    private readonly service: GossipService,
    private readonly topic: string,
  ) {}

  /** `hear` gets each message once, with its signature checked. Only one that it accepts is passed on. */
  listen(hear: (author: PeerId, neighbour: PeerId, data: Uint8Array) => Promise<Verdict>): void {
    this.service.topicValidators.set(this.topic, async (neighbour, message) => {
      if (message.type !== 'signed') return TopicValidatorResult.Reject;
      // `hear` blames the author. Gossipsub would blame the relay, which may be too old to have seen the fault.
      const verdict = await hear(message.from, neighbour, message.data);
      return verdict === 'accepted' ? TopicValidatorResult.Accept : TopicValidatorResult.Ignore;
    });
    this.service.subscribe(this.topic);
  }

  async publish(data: Uint8Array): Promise<void> {
    // Signing is a tenth of a lone node's work. A peer that joins later pulls what it has missed.
    if (this.service.getSubscribers(this.topic).length > 0) await this.service.publish(this.topic, data);
  }

  flowsWith(peer: PeerId, connections: readonly Connection[]): boolean {
    return flows(this.service, this.topic, peer, connections);
  }

  /** It keeps delivering messages that their authors did not sign, which `hear` never sees. */
  isForger(peer: PeerId): boolean {
    // The method is public, but the package's interface leaves it out.
    const { service } = this;
    return (
      'getScore' in service && typeof service.getScore === 'function' && service.getScore(`${peer}`) <= FORGER_SCORE
    );
  }
}
