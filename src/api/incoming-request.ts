import { IncomingMessage } from 'node:http';

/**
 * A request that counts as an upgrade only if it asks for a WebSocket. Java's HTTP client and `curl --http2` offer h2c
 * with every plain request, and Node would hand those to the WebSocket server instead of to the routes.
 */
export class IncomingRequest extends IncomingMessage {
  // Only declared, since the base constructor sets it before a field would be initialised.
  declare private offersUpgrade: boolean | null;

  get upgrade(): boolean {
    return this.offersUpgrade === true && this.headers.upgrade?.toLowerCase() === 'websocket';
  }

  set upgrade(offersUpgrade: boolean | null) {
    this.offersUpgrade = offersUpgrade;
  }
}

export function pathOf(url: string): string {
  return url.split('?', 1)[0] ?? '';
}
