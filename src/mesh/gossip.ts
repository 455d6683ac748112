import { createHash } from 'node:crypto';
import { type GossipSub, gossipsub, TopicValidatorResult } from '@libp2p/gossipsub';
import { createTopicScoreParams } from '@libp2p/gossipsub/score';
import type { Connection, PeerId } from '@libp2p/interface';
import { MIB } from './limits.js';
import type { Verdict } from './surroundings.js';

// The only file that knows gossipsub.

/** What may wait for a slow peer. Past it gossipsub gives up on the stream, and `flowsWith` turns false. */
const MAX_OUTBOUND_BYTES = 8 * MIB;
/** Gossipsub sends all the messages that a peer asks for again in one frame. A longer one ends the stream unread. */
const MAX_FRAME_BYTES = 4 * MIB;
/** Gossipsub scores minus the square of a neighbour's invalid messages, so this is five in quick succession. */
const FORGER_SCORE = -20;

export type GossipService = GossipSub;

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
    allowedTopics: [topic],
    allowPublishToZeroTopicPeers: true,
    fallbackToFloodsub: false,
    maxOutboundBufferSize: MAX_OUTBOUND_BYTES,
    maxInboundDataLength: MAX_FRAME_BYTES,
    // Spares checking the signature of each further copy. It covers all that is signed, so a forgery cannot shadow one.
    fastMsgIdFn: ({ from, seqno, signature, data }) => {
      const hash = createHash('sha256');
      for (const part of [from, seqno, signature, data]) hash.update(`${part?.length}:`).update(part ?? '');
      return hash.digest('base64');
    },
    scoreParams: {
      topics: { [topic]: onlyInvalidMessages },
      // A cluster often shares one address, and a stall of ours makes honest peers seem to break their promises.
      IPColocationFactorWeight: 0,
      behaviourPenaltyWeight: 0,
    },
  });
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
    await this.service.publish(this.topic, data);
  }

  /** Gossipsub never reopens a stream, so gossip can die in either direction while the connection stays open. */
  flowsWith(peer: PeerId, connections: readonly Connection[]): boolean {
    const streams = connections
      .flatMap((connection) => connection.streams)
      .filter(({ protocol, status }) => status === 'open' && protocol?.startsWith('/meshsub/'));
    return (
      streams.some(({ direction }) => direction === 'inbound') &&
      streams.some(({ direction }) => direction === 'outbound') &&
      this.service.getSubscribers(this.topic).some((subscriber) => subscriber.equals(peer))
    );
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
