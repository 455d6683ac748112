// Keeps a network namespace in being for as long as the test process lives. It is handed servers that listen on the
// test's loopback, and passes their connections on to the same port of the namespace's own.
import { connect } from 'node:net';
import { pipeline } from 'node:stream';

process.on('disconnect', () => process.exit());
process.on('message', (port, server) => {
  server.on('connection', (outside) => pipeline(outside, connect(port, '127.0.0.1'), outside, () => {}));
});
process.send('ready');
