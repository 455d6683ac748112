#!/usr/bin/env node
import { main } from './commands/index.js';
import { painter } from './ops/terminal.js';

/** A supervisor is promised an exit within two seconds. */
const STOP_DEADLINE_MS = 1700;

const { argv, env, stdout, stderr } = process;
const stopping = new AbortController();

// A second signal changes nothing, because npm passes on the Ctrl-C that the terminal has already sent.
function stop(): void {
  stopping.abort();
  setTimeout(() => {
    stderr.write('mempool-mesh: Exiting without waiting for the last connections to close.\n');
    process.exit();
  }, STOP_DEADLINE_MS).unref();
}

// A check has nothing to close, and one that is cut short must not exit as if it had passed.
if (argv[2] !== 'check') process.on('SIGTERM', stop).on('SIGINT', stop);
// A node outlives whoever was reading its log.
for (const stream of [stdout, stderr]) stream.on('error', () => {});

process.exitCode = await main({
  args: argv.slice(2),
  environment: env,
  cwd: process.cwd(),
  stdin: () => process.stdin,
  stdout,
  stderr,
  paint: painter(stdout.isTTY && stdout.hasColors()),
  signal: stopping.signal,
});

// All is closed by now, but libp2p leaves a timer that would hold the process for another second.
if (stopping.signal.aborted) stdout.write('', () => process.exit());
