import type { IdentifyResult, PeerId } from '@libp2p/interface';
import type { Logger } from 'pino';
import type { Conduct } from './conduct.js';
import type { DirectGossip, Gossip } from './gossip.js';
import { type Host, hangUp, IDENTIFY_TIMEOUT } from './host.js';

export const CHECK_PERIOD = 500;
/** Checks in a row that gossip may fail: few once it has worked, and more while a new connection sets it up. */
const PATIENCE_WORKING = 2;
const PATIENCE_NEW = 20;

interface Neighbour {
  readonly id: PeerId;
  /** Null until it has said what it speaks. A node of another cluster may still serve the DHT. */
  isMember: boolean | null;
  speaksDirect: boolean;
  patience: number;
}

export interface NeighboursOptions {
  readonly host: Host;
  readonly log: Logger;
  readonly gossip: Gossip;
  readonly direct: DirectGossip;
  readonly conduct: Conduct;
  readonly protocol: string;
  readonly onJoin: (peer: string) => void;
  readonly onLeave: () => void;
}

/** The peers that we are connected to. It hangs up on one whose gossip has died, and discovery then redials. */
export class Neighbours {
  /** The limit on connections bounds this. */
  private readonly connected = new Map<string, Neighbour>();

  constructor(private readonly options: NeighboursOptions) {
    const { host, onLeave } = options;
    host.addEventListener('peer:connect', ({ detail: id }) => {
      const patience = IDENTIFY_TIMEOUT / CHECK_PERIOD;
      this.connected.set(id.toString(), { id, isMember: null, speaksDirect: false, patience });
    });
    host.addEventListener('peer:identify', ({ detail }) => this.identify(detail));
    host.addEventListener('peer:disconnect', ({ detail: id }) => {
      const wasMember = this.isMember(id.toString());
      this.connected.delete(id.toString());
      if (wasMember) onLeave();
    });
  }

  isMember(peer: string): boolean {
    return this.connected.get(peer)?.isMember === true;
  }

  /** Whether it is a member with which direct gossip flows. */
  isLinked(peer: string): boolean {
    const { host, direct } = this.options;
    const neighbour = this.connected.get(peer);
    return neighbour?.isMember === true && direct.flowsWith(neighbour.id, host.getConnections(neighbour.id));
  }

  members(): PeerId[] {
    return [...this.connected.values()].filter(({ isMember }) => isMember).map(({ id }) => id);
  }

  areSettled(): boolean {
    return [...this.connected.values()].every((neighbour) => this.isSettled(neighbour));
  }

  check(): void {
    const { host, log, gossip, conduct } = this.options;
    for (const [peer, neighbour] of this.connected) {
      const { id } = neighbour;
      if (gossip.isForger(id)) {
        conduct.cutOff(peer, 'it passes on messages with false signatures');
      } else if (this.isSettled(neighbour)) {
        neighbour.patience = PATIENCE_WORKING;
      } else if (--neighbour.patience <= 0) {
        log.debug({ peer }, 'No gossip flows with a peer, so the connection is being renewed');
        hangUp(host, id, 'no gossip flows');
      }
    }
  }

  /** It is known to be a stranger, or gossip flows with it. */
  private isSettled({ id, isMember, speaksDirect }: Neighbour): boolean {
    const { host, gossip } = this.options;
    if (isMember !== true) return isMember === false;
    return gossip.flowsWith(id, host.getConnections(id)) && (!speaksDirect || this.isLinked(id.toString()));
  }

  private identify({ peerId, protocols }: IdentifyResult): void {
    const neighbour = this.connected.get(peerId.toString());
    if (neighbour === undefined) return;
    // Gossipsub only now begins to open its streams.
    if (neighbour.isMember === null) neighbour.patience = PATIENCE_NEW;
    neighbour.isMember = protocols.includes(this.options.protocol);
    neighbour.speaksDirect = this.options.direct.isSpokenAmong(protocols);
    if (neighbour.isMember) this.options.onJoin(peerId.toString());
  }
}
