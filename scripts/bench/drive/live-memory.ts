import { type Command, importFlag, type Server } from './server.js';

const BEGINNING = 'live bytes: ';

/** Array buffers are freed by another thread after a collection, and the next one waits for that. */
const PROBE = `process.on('SIGUSR2', () => {
  gc();
  gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  console.error('${BEGINNING}' + (heapUsed + arrayBuffers));
});`;

/** The same Node command, made to answer `liveBytesOf`. */
export function withMemoryProbe(command: Command): Command {
  const flags = ['--expose-gc', importFlag(PROBE)];
  return { ...command, args: [...flags, ...command.args] };
}

/** The main thread's heap and array buffers, after a full collection. */
export async function liveBytesOf(node: Server): Promise<number> {
  return Number(await node.answerTo('SIGUSR2', BEGINNING));
}
