import { yamux } from '@chainsafe/libp2p-yamux';
import type { MessageStream, StreamMuxerFactory } from '@libp2p/interface';
import { batchWindowUpdates } from './window-updates.js';

/** Yamux pings this often, so a connection that works is never silent for long. */
const PING_PERIOD = 5000;
/** Silence is counted in checks and not by the clock, so that a freeze of our own cuts nobody. */
const CHECK_PERIOD = 2500;
const MAX_SILENT_CHECKS = 6;

/**
 * Yamux, on connections that are cut when nothing at all arrives. libp2p's own monitor cuts one whose ping is slow, so
 * a busy node would lose its peers, and get busier still as they all came back.
 */
export function yamuxWithKeepAlive(): StreamMuxerFactory {
  const factory = yamux({ keepAliveInterval: PING_PERIOD })();
  return {
    protocol: factory.protocol,
    createStreamMuxer(connection) {
      batchWindowUpdates(connection);
      const muxer = factory.createStreamMuxer(connection);
      cutWhenSilent(connection);
      return muxer;
    },
  };
}

function cutWhenSilent(connection: MessageStream): void {
  let silentChecks = 0;
  const timer = setInterval(() => {
    if (++silentChecks <= MAX_SILENT_CHECKS) return;
    clearInterval(timer);
    connection.abort(new Error('the connection fell silent'));
  }, CHECK_PERIOD).unref();
  connection.addEventListener('message', () => {
    silentChecks = 0;
  });
  connection.addEventListener('close', () => clearInterval(timer));
}
