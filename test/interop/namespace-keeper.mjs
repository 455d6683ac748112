// Keeps a network namespace in being for as long as the test process lives. It is handed servers that listen on the
// test's loopback, and passes their connections on to an address that the namespace can reach.
import { connect } from 'node:net';
import { pipeline } from 'node:stream';

process.on('disconnect', () => process.exit());
process.on('message', ({ host, port }, server) => {
  server.on('connection', (outside) => pipeline(outside, connect(port, host), outside, () => {}));
});
process.send('ready');
