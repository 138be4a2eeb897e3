// The decisions of --allow-host alone. Nothing here opens a socket.
import dnsPacket from 'dns-packet';
import fc from 'fast-check';
import tap from 'tap';
import { canonicalAddress, isLocal } from '#src/sandbox/network/addresses.js';
import { AllowList } from '#src/sandbox/network/allow-list.js';
import { resolverSettings, staticNames } from '#src/sandbox/network/host.js';
import { Names, respond } from '#src/sandbox/network/names.js';
import { withAllowedProxies } from '#src/sandbox/network/proxies.js';
import { parseRule } from '#src/sandbox/network/rules.js';
import { Router } from '#src/sandbox/network/router.js';

const listOf = (values) => new AllowList(values.map((value) => parseRule(value, '--allow-host')));
const words = (text) => text.trim().split(/\s+/);

tap.test('an address is local in each of its spellings', async (t) => {
  const local = words(`
    127.0.0.1 127.255.0.9 0.0.0.0 10.1.2.3 172.31.0.1 192.168.0.1 169.254.0.1 100.64.0.1 224.0.0.1
    255.255.255.255 :: ::1 0:0:0:0:0:0:0:1 FE80::1%eth0 fd00::1 fec0::1 ff02::1 ::ffff:127.0.0.1
    ::FFFF:a00:5 0:0:0:0:0:ffff:a9fe:1 ::10.0.0.5 ::ffff:0:10.0.0.5 64:ff9b::10.0.0.5 64:ff9b::
    64:ff9b::1 64:ff9b:1::1 2002:7f00:1:: 2002:a00::1 2002::1`);
  const open = words(`
    203.0.113.1 172.32.0.1 100.128.0.1 2001:db8::1 ::ffff:203.0.113.1 64:ff9b::203.0.113.1
    2002:cb00:7101::1`);
  t.strictSame(
    [...local, ...open].filter((text) => isLocal(canonicalAddress(text))),
    local,
  );
});

tap.test('a bad host is refused with its cause', async (t) => {
  const causes = {
    'is no host': [
      '',
      ':80',
      'a..b',
      '*a.test',
      'a.*.test',
      '*.',
      '[a.test]',
      '[::1',
      'a%2eb',
      'a@b',
      'a\n',
      '1.2.3.4.5',
      `${'a'.repeat(64)}.test`,
    ],
    'has a bad port': ['a.test:', 'a.test:0', 'a.test:65536', 'a.test:*', 'a.test:1-2', '[::1]:x'],
    'is an ambiguous address': ['0x7f.1', '010.0.0.1', '127.1', '2130706433:80'],
    'has no host': ['5432'],
    'is a URL': ['https://a.test/x', '://'],
    'is a list': ['a.test,b.test', 'a.test b.test'],
    'has a path or a range': ['10.0.0.0/8', 'a.test/x'],
  };
  for (const [cause, values] of Object.entries(causes)) {
    for (const value of values)
      t.throws(
        () => listOf([value]),
        { code: 'USAGE', message: new RegExp(cause) },
        JSON.stringify(value),
      );
  }
});

tap.test('a rule covers what it says and no more', async (t) => {
  const list = listOf(['*.Zone.test', 'bücher.test:22', '*:8443', '::1']);
  const isAllowed = (text) => list.allowsName(text.split(':')[0], Number(text.split(':')[1]));
  const yes = words('a.zone.test:80 a.b.zone.test:443 xn--bcher-kva.test:22 any.test:8443');
  const no = words(
    'zone.test:80 evilzone.test:80 a.zone.test.evil:80 a.zone.test:22 xn--bcher-kva.test:80',
  );
  t.strictSame([...yes, ...no].filter(isAllowed), yes);
  t.ok(list.allowsAddress('203.0.113.1', 8443));
  t.notOk(list.allowsAddress('10.0.0.5', 8443), "'*' with a port leaves local addresses out");
  t.ok(list.allowsTarget('::1', 22), 'an address with no port serves any port of a name');
  t.notOk(listOf(['localhost']).allowsTarget('169.254.0.1', 80));
});

/** Gives the names, and a list that collects what they really resolve. */
function namesFor(hosts, resolvConf, records = () => ['203.0.113.1']) {
  const resolved = [];
  const names = new Names(listOf(hosts), resolverSettings(resolvConf), async (name) => {
    resolved.push(name);
    return records(name);
  });
  return { names, resolved };
}

tap.test("a resolver's search ends at the name that was meant", async (t) => {
  const search = ['ns.svc.local', 'svc.local'];
  const { names, resolved } = namesFor(
    ['good.test', 'db.svc.local'],
    `search ${search.join(' ')}\r\noptions ndots:5`,
  );
  async function found(name) {
    for (const candidate of [...search.map((domain) => `${name}.${domain}`), name]) {
      const { address } = await names.answer(candidate);
      if (address) return names.hostAt(address).name;
    }
  }
  t.equal(await found('good.test'), 'good.test');
  t.equal(await found('evil.test'), 'evil.test');
  t.equal(await found('db'), 'db.svc.local');
  t.equal(await found('cache'), 'cache.ns.svc.local');
  t.equal(await found('a.b.svc.local'), 'a.b.svc.local');
  t.strictSame(resolved, ['good.test', 'db.svc.local']);
});

tap.test('a connection goes to the address that was checked', async (t) => {
  const answers = [['203.0.113.1'], ['127.0.0.1']];
  const { names } = namesFor(['good.test'], '', () => answers.shift());
  const host = { staticNames: new Map(), loopbackServers: () => [] };
  const router = new Router(listOf(['good.test']), names, host);
  const { address } = await names.answer('good.test');
  await names.answer('good.test');
  t.strictSame(router.route({ address, port: 443 }), ['203.0.113.1']);
  t.strictSame(router.route({ address: '203.0.113.1', port: 443 }), []);
});

tap.test("only listed ports of loopback are the host's", async (t) => {
  const host = {
    staticNames: staticNames('127.0.0.1 localhost app.test # a comment\n'),
    loopbackServers: () => [{ address: '127.0.0.1', port: 3000 }],
  };
  const routerFor = (...hosts) => new Router(listOf(hosts), { hostAt() {} }, host);
  const forwarded = (...hosts) =>
    routerFor(...hosts).forwarded.map(({ address, port }) => `${address} ${port}`);
  t.strictSame(forwarded('localhost:5432', 'good.test'), ['127.0.0.1 5432', '::1 5432']);
  t.strictSame(forwarded('*'), ['127.0.0.1 3000']);
  t.strictSame(forwarded('app.test:3000', '*:3000'), []);
  t.strictSame(forwarded('app.test:3000', '127.0.0.1:3000'), ['127.0.0.1 3000']);

  const router = routerFor('app.test:3000');
  router.noteClosed({ address: '127.0.0.1', port: 3000 });
  t.strictSame(router.connections, [
    { host: 'app.test', port: 3000, allowed: false, localAddress: '127.0.0.1' },
  ]);
});

tap.test('the name server survives any message', async (t) => {
  const { names, resolved } = namesFor(['good.test'], '');
  const query = dnsPacket.encode({ id: 7, questions: [{ type: 'A', name: 'GoOd.test' }] });
  const { answers } = dnsPacket.decode(await respond(query, names));
  t.equal(names.hostAt(answers[0].data).name, 'good.test');

  const edits = fc.array(fc.tuple(fc.nat(query.length - 1), fc.nat(255)), { maxLength: 4 });
  const isAnsweredSanely = async (changes) => {
    const message = Buffer.from(query);
    for (const [offset, byte] of changes) message[offset] = byte;
    return ((await respond(message, names))?.length ?? 0) <= 1024;
  };
  await fc.assert(fc.asyncProperty(edits, isAnsweredSanely), { seed: 1, numRuns: 500 });
  t.strictSame(resolved, ['good.test']);
});

tap.test('a proxy is used only if it is on the list', async (t) => {
  const kept = ['https_proxy=localhost:3128', 'NO_PROXY=x', 'HTTP_PROXY=', 'GOPROXY=direct'];
  const dropped = ['ALL_PROXY=socks5://[::1]', 'npm_config_proxy=http://[bad'];
  const { environment, notices } = withAllowedProxies(
    [...kept, ...dropped],
    listOf(['localhost:3128']),
  );
  t.strictSame(environment, kept);
  t.matchOnlyStrict(notices, [
    'localhost:3128 is neither limited nor listed',
    "--allow-host '[::1]:1080'",
    'names no host',
  ]);
});
