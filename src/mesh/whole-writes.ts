import type { ConnectionProtector } from '@libp2p/interface';

/**
 * Noise hands TCP a message in pieces, and each becomes a system call and a packet. The private network layer joins
 * them as it encrypts. This takes its place where there is no secret, and only joins them.
 */
export function wholeWrites(): ConnectionProtector {
  return {
    async protect(connection) {
      const send = connection.send.bind(connection);
      connection.send = (data) => send(data.subarray());
      return connection;
    },
  };
}
