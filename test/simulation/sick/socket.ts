import { RpcError } from '../../../src/upstream/rpc/errors.js';

/** The simulated Ethereum nodes that have a WebSocket, by URL. */
export const socketServers = new Map();

/** Stands in for a WebSocket connection. */
export class Socket {
  /** By the name of the subscription. */
  listeners = new Map();

  constructor({ url }) {
    this.server = socketServers.get(url);
    this.server.socket = this;
    this.ended = new Promise((resolve) => {
      this.close = (reason = new RpcError('unreachable', 'the connection is closed')) => {
        this.listeners.clear();
        this.server.socketClosedAt = Date.now();
        resolve(reason);
      };
    });
  }

  async call(method) {
    const answer = this.server.answer(method);
    if (answer instanceof RpcError) throw answer;
    return answer;
  }

  async subscribe([name], listener) {
    await this.call('eth_subscribe');
    this.listeners.set(name, listener);
  }
}
