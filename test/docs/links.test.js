// Each link between the pages leads somewhere, and so does each path that the pages or the source name.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import tap from 'tap';
import { checkout } from '../helpers/users.js';
import { pages, tokensOf } from './pages.js';

const exists = (path) => existsSync(join(checkout, path));

/** As GitHub makes them. */
const anchorsOf = (page) =>
  tokensOf(page, 'heading').map(({ text }) =>
    text
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

function leadsSomewhere(page, href) {
  const [file, anchor] = href.split('#');
  const target = file ? join(dirname(page), file) : page;
  return exists(target) && (anchor === undefined || anchorsOf(target).includes(anchor));
}

tap.test('relative links and their anchors', async (t) => {
  for (const page of pages) {
    const links = [...tokensOf(page, 'link'), ...tokensOf(page, 'image')].map(({ href }) => href);
    const broken = links.filter((href) => !/^https:/.test(href) && !leadsSomewhere(page, href));
    t.strictSame(broken, [], page);
  }
});

tap.test("the paths of the source that the contributors' pages name", async (t) => {
  for (const page of pages.filter((each) => each.startsWith(join('docs', 'dev')))) {
    const spans = tokensOf(page, 'codespan').map(({ text }) => text);
    const paths = spans.filter((text) => /^(src|native|scripts|test)\/[\w./-]*$/.test(text));
    t.strictSame(
      paths.filter((path) => !exists(path)),
      [],
      page,
    );
  }
});

tap.test('the pages that the source names', async (t) => {
  const files = ['src', 'native', 'scripts', '.ci']
    .flatMap((folder) =>
      readdirSync(join(checkout, folder), { recursive: true, withFileTypes: true }),
    )
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath ?? entry.path, entry.name));
  const mentions = [...files, join(checkout, 'package.json')].flatMap((file) =>
    (readFileSync(file, 'utf8').match(/\bdocs\/[\w/-]+\.(md|svg)\b/g) ?? []).map((page) => ({
      file: relative(checkout, file),
      page,
    })),
  );
  t.ok(mentions.length > 0, 'there are some');
  t.strictSame(
    mentions.filter(({ page }) => !exists(page)),
    [],
  );
});
