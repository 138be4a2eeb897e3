// Reads git's configuration files, as git-config(1) describes them. git itself is not asked.

/**
 * One "section.key=value" for each setting, as in "remote.origin.url=/srv/app". It serves for TOML
 * too. A line that is not understood becomes a key of its own.
 */
export function settingsIn(text: string): string[] {
  const settings: string[] = [];
  let section = '';
  for (const line of text.replaceAll(/\\\r?\n/g, '').split('\n')) {
    const [, name, subsection, rest = ''] =
      /^(?:\[+\s*([\w.-]+)(?![\w.-])[\s.]*(?:"((?:[^"\\]|\\.){0,4096})"[^\]]*)?\]+)?\s*(.*)$/s.exec(
        line.trim(),
      ) ?? [];
    if (name) section = `${name.toLowerCase()}.${subsection === undefined ? '' : `${subsection}.`}`;
    const [, key = '', value = ''] = /^([^=]*)(?:=\s*(.*))?$/s.exec(rest) ?? [];
    if (/^[^#;]/.test(rest)) settings.push(`${section}${key.trimEnd().toLowerCase()}=${value}`);
  }
  return settings;
}
