const SUBPROTOCOL = 'graphql-transport-ws';

export interface SocketHandlers {
  open(): void;
  message(text: string): void;
  /** Called for a socket that never opened too. */
  close(code: number, reason: string): void;
}

export interface Socket {
  send(text: string): void;
  /** Does not wait for the other end, which may be dead. */
  drop(): void;
}

export type OpenSocket = (url: string, handlers: SocketHandlers) => Socket;

/** Node 20 has no WebSocket, and that of later versions cannot drop a dead connection, so Node always uses `ws`. */
export async function socketOpener(): Promise<OpenSocket> {
  if (globalThis.process?.versions?.node === undefined) return openInBrowser;
  const { WebSocket } = await import('ws');
  return (url, handlers) => {
    const socket = new WebSocket(url, SUBPROTOCOL);
    let failure = '';
    socket.on('open', handlers.open);
    socket.on('message', (data) => handlers.message(data.toString()));
    socket.on('error', (error: NodeJS.ErrnoException) => {
      failure = error.message || (error.code ?? '');
    });
    socket.on('close', (code, reason) => handlers.close(code, failure || reason.toString()));
    return { send: (text) => socket.send(text), drop: () => socket.terminate() };
  };
}

function openInBrowser(url: string, handlers: SocketHandlers): Socket {
  const socket = new WebSocket(url, SUBPROTOCOL);
  socket.onopen = handlers.open;
  socket.onmessage = ({ data }) => handlers.message(String(data));
  socket.onclose = ({ code, reason }) => handlers.close(code, reason);
  return { send: (text) => socket.send(text), drop: () => socket.close() };
}
