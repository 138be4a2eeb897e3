// The profile as macOS gets it. No test here runs any program of Apple's.
import tap from 'tap';
import {
  networkRules,
  parseListeningPorts,
  seatbeltOptions,
} from '#src/backends/fence/seatbelt-profile.js';
import { openPortsFor } from '#src/sandbox/network/peers.js';

tap.test("the host's ports are those that listen", async (t) => {
  const listing = `Proto Recv-Q Send-Q  Local Address          Foreign Address        (state)
tcp4       0      0  192.0.2.7.52114        203.0.113.1.443        ESTABLISHED
tcp46      0      0  *.5432                 *.*                    LISTEN
tcp6       0      0  ::1.5432               *.*                    LISTEN
udp4       0      0  127.0.0.1.8125         *.*
udp4       0      0  *.*                    *.*`;
  t.strictSame(parseListeningPorts(listing), [5432, 8125]);
});

tap.test('they are closed, after the web is opened and before what is shared', async (t) => {
  const open = openPortsFor(['localhost:5432', 'db.test:3306'], ['https_proxy=proxy.test:3128']);
  t.strictSame(networkRules([53, 80, 5432], open), [
    '(deny network-outbound (remote ip "*:*"))',
    '(allow network-outbound (remote ip "localhost:*") (remote ip "*:80") (remote ip "*:443") (remote ip "*:53"))',
    '(deny network-outbound (remote ip "localhost:80") (remote ip "localhost:5432"))',
    '(allow network-outbound (remote ip "localhost:5432") (remote ip "*:3306") (remote ip "*:3128"))',
  ]);
  t.strictSame(networkRules([80], openPortsFor(['*:*'], [])), []);
});

tap.test('a profile has its refusals logged, and opens only what is new in /tmp', async (t) => {
  const bounds = { run: '/r', writable: ['/r/tree'], precious: ['/p'], store: ['/r'] };
  const around = { takenPorts: [5432], inTmp: ['/private/tmp/old'], message: 'm' };
  const rulesOf = (more) => {
    const options = seatbeltOptions({ ...bounds, ...more }, around);
    const paths = Object.fromEntries(options.slice(0, -2).map((word) => word.split('=')));
    return options
      .at(-1)
      .replace(/\(subpath \(param "(\w+)"\)\)/g, (_, name) => paths[name])
      .split('\n');
  };
  const rules = rulesOf({ keychains: '/k' });
  t.strictSame(
    rules.filter((rule) => /^\(\w+ file-(write\*|read)/.test(rule) && !rule.includes('folders')),
    [
      '(deny file-write* (with message "m"))',
      '(allow file-write* (regex #"^/private/tmp/"))',
      '(allow file-write* (with report) (with message "m") (regex #"^/private/tmp/[^/]+$"))',
      '(deny file-write* (with message "m") /private/tmp/old /p)',
      '(allow file-write* /r/tree /k)',
      '(deny file-read-data (require-all /r (vnode-type REGULAR-FILE)))',
      '(allow file-read-data /r/tree /k)',
    ],
  );
  t.ok(rules.includes('(deny network-outbound (remote ip "localhost:5432") (with message "m"))'));
  t.notMatch(rulesOf({ noNetwork: true }).join(), '*:443');
});
