// The servers of the stand-in Internet: see internet.js. They end when stdin does.
//   53           a name server
//   80, 8080     HTTP. It answers with the address that was reached, and is a registry for npm.
//   7            sends back what it gets
//   9            counts what it gets, over UDP too
//   13           speaks first, and then resets the connection
import { createHash } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { appendFileSync, readFileSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { createServer, isIPv4 } from 'node:net';
import dnsPacket from 'dns-packet';

const { NAME_SERVER, RECORDS, log } = JSON.parse(process.argv[2]);
const note = (line) => appendFileSync(log, `${line}\n`);
const addressOf = (socket) => socket.localAddress.replace('::ffff:', '');

const NXDOMAIN = 3;
const nameServer = createSocket('udp4', (message, client) => {
  const { id, questions } = dnsPacket.decode(message);
  const [{ name, type }] = questions;
  note(`query ${name}`);
  const answers = (RECORDS[name] ?? [])
    .map((data) => ({ name, type: isIPv4(data) ? 'A' : 'AAAA', data }))
    .filter((answer) => answer.type === type);
  const flags = dnsPacket.RECURSION_AVAILABLE | (RECORDS[name] ? 0 : NXDOMAIN);
  const response = dnsPacket.encode({ type: 'response', id, flags, questions, answers });
  nameServer.send(response, client.port, client.address);
});

/** A test that wants a package puts it in the working directory. */
function registryEntry(host) {
  const shasum = createHash('sha1').update(readFileSync('tiny.tgz')).digest('hex');
  const dist = { tarball: `http://${host}/tiny.tgz`, shasum };
  const versions = { '1.0.0': { name: 'tiny', version: '1.0.0', dist } };
  return JSON.stringify({ 'name': 'tiny', 'dist-tags': { latest: '1.0.0' }, versions });
}

function serveHttp({ url, headers, socket }, response) {
  if (url === '/tiny') response.end(registryEntry(headers.host));
  else if (url === '/tiny.tgz') response.end(readFileSync('tiny.tgz'));
  else response.end(addressOf(socket));
}

const servers = {
  80: createHttpServer(serveHttp),
  8080: createHttpServer(serveHttp),
  7: createServer({ allowHalfOpen: true }, (socket) => socket.pipe(socket)),
  9: createServer((socket) =>
    socket.resume().on('end', () => note(`received ${socket.bytesRead}`)),
  ),
  13: createServer((socket) => {
    socket.write('hello');
    socket.once('data', () => socket.resetAndDestroy());
  }),
};

for (const [port, server] of Object.entries(servers)) {
  server.on('connection', (socket) => {
    note(`connect ${addressOf(socket)} ${port}`);
    // Some clients hang up rudely on purpose.
    socket.on('error', () => {});
  });
  await once(server.listen(Number(port), '::'), 'listening');
}
await once(nameServer.bind(53, NAME_SERVER), 'listening');
const datagrams = createSocket('udp6', (message) => note(`datagram ${message}`.trim()));
await once(datagrams.bind(9), 'listening');
console.log('ready');
process.stdin.resume().on('end', () => process.exit());
