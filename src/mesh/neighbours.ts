import type { IdentifyResult, PeerId } from '@libp2p/interface';
import type { Logger } from 'pino';
import type { Conduct } from './conduct.js';
import type { Gossip } from './gossip.js';
import { type Host, hangUp } from './host.js';

export const CHECK_PERIOD = 500;
/** Checks in a row that gossip may fail: few once it has worked, and more while a new connection sets it up. */
const PATIENCE_WORKING = 2;
const PATIENCE_NEW = 20;

interface Member {
  readonly id: PeerId;
  patience: number;
}

export interface NeighboursOptions {
  readonly host: Host;
  readonly log: Logger;
  readonly gossip: Gossip;
  readonly conduct: Conduct;
  readonly protocol: string;
  readonly onJoin: (peer: string) => void;
  readonly onLeave: () => void;
}

/** The members that we are connected to. It hangs up on one whose gossip has died, and discovery then redials. */
export class Neighbours {
  /** The limit on connections bounds this. */
  private readonly members = new Map<string, Member>();

  constructor(private readonly options: NeighboursOptions) {
    options.host.addEventListener('peer:identify', ({ detail }) => this.identify(detail));
    options.host.addEventListener('peer:disconnect', ({ detail }) => {
      if (this.members.delete(detail.toString())) options.onLeave();
    });
  }

  has(peer: string): boolean {
    return this.members.has(peer);
  }

  list(): PeerId[] {
    return [...this.members.values()].map(({ id }) => id);
  }

  check(): void {
    const { host, log, gossip, conduct } = this.options;
    for (const id of host.getPeers()) {
      if (gossip.isForger(id)) conduct.cutOff(id.toString(), 'it passes on messages with false signatures');
    }
    for (const [peer, member] of this.members) {
      if (gossip.flowsWith(member.id, host.getConnections(member.id))) member.patience = PATIENCE_WORKING;
      else if (--member.patience <= 0) {
        log.debug({ peer }, 'Gossip with a peer has stopped, so the connection is being renewed');
        hangUp(host, member.id, 'gossip has stopped');
      }
    }
  }

  private identify({ peerId, protocols, connection }: IdentifyResult): void {
    if (!protocols.includes(this.options.protocol) || connection.status !== 'open') return;
    const peer = peerId.toString();
    if (!this.members.has(peer)) this.members.set(peer, { id: peerId, patience: PATIENCE_NEW });
    this.options.onJoin(peer);
  }
}
