import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { listen } from '../../devnet/ports.js';

/** Stands before a node's mesh port and counts what passes both ways, so framing, encryption and repeats are all in. */
export class Relay {
  bytes = 0;
  private readonly server = createServer({ noDelay: true }, (caller) => {
    const node = connect({ host: '127.0.0.1', port: this.nodePort, noDelay: true });
    // Peers hang up on one another in the normal course of things.
    pipeline(caller, node, caller, () => {});
    for (const socket of [caller, node]) {
      socket.on('data', (data) => {
        this.bytes += data.length;
      });
    }
  });

  constructor(private readonly nodePort: number) {}

  /** Gives the multiaddress for the node to announce. */
  async listen(): Promise<string> {
    return `/ip4/127.0.0.1/tcp/${await listen(this.server)}`;
  }

  stop(): void {
    this.server.close();
  }
}
