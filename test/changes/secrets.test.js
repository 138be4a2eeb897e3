import tap from 'tap';
import { isSecret, looksSecret } from '#src/changes/secrets.js';

const inProject = (names) => names.split(/\s+/).map((name) => `/srv/app/${name}`);

tap.test('files that hold secrets are known by their names', async (t) => {
  const secret = [
    ...inProject(`.env .env.prod .env.test.local .env-staging .ENV prod.env .envrc .env.bak .env~
      node_modules/a/.env tls.key cert.pem cert.pem.orig store.p12 .npmrc .ssh/config id_rsa_work
      prod.tfvars terraform.tfstate.backup secrets.yaml client_secret.json .aws/credentials`),
    '/home/ann/.docker/config.json',
    '/root/.config/gh/hosts.yml',
    '/etc/shadow',
    '/etc/shadow-',
  ];
  t.same(
    secret.filter((path) => !isSecret(path)),
    [],
  );
  const open = inProject(
    '.env.example .env.prod.sample env.js .environment secrets.ts monkey a.txt',
  );
  t.same(open.filter(isSecret), []);
});

tap.test('some lines are secret in any file', async (t) => {
  t.ok(looksSecret('-----BEGIN OPENSSH PRIVATE KEY-----'));
  t.ok(looksSecret('url = https://ann:hunter2@example.com/a.git'));
  t.ok(looksSecret('extraheader = AUTHORIZATION: basic aHVudGVyMg=='));
  t.notOk(looksSecret('"resolved": "http://example.com:4873/@scope/a.tgz"'));
  t.notOk(looksSecret('url = ssh://git@example.com/a.git'));
});
