// Describes a directory so that two can be compared. It shares no code with what it checks.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { lstatSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { requirePrograms } from './programs.js';

const bytes = (path) => Buffer.from(path, 'latin1');

function content(path, stats) {
  if (stats.isSymbolicLink()) return `-> ${readlinkSync(bytes(path), 'latin1')}`;
  if (!stats.isFile()) return '';
  const data = readFileSync(bytes(path));
  return data.length <= 40
    ? JSON.stringify(data.toString('latin1'))
    : createHash('sha1').update(data).digest('hex');
}

/**
 * From each relative path, in Latin-1 so that no byte is lost, to its type, mode, owner, content and first hard link.
 * `times` adds the mtimes of files; `xattrs` needs getfattr.
 */
export function describeTree(directory, { times = false, xattrs = false } = {}) {
  const top = Buffer.from(directory).toString('latin1');
  const tree = {};
  const firstName = new Map();
  const visit = (name) => {
    const path = `${top}/${name}`;
    const stats = lstatSync(bytes(path), { bigint: true });
    const inode = `${stats.dev}:${stats.ino}`;
    if (!firstName.has(inode)) firstName.set(inode, name);
    const link =
      stats.isDirectory() || firstName.get(inode) === name ? '' : `= ${firstName.get(inode)}`;
    tree[name] = [
      stats.mode.toString(8),
      `${stats.uid}:${stats.gid}`,
      content(path, stats),
      link,
      times && stats.isFile() && `@${stats.mtimeNs}`,
    ]
      .filter(Boolean)
      .join(' ');
    if (stats.isDirectory())
      for (const entry of readdirSync(bytes(path), 'latin1').sort())
        visit(name === '.' ? entry : `${name}/${entry}`);
  };
  visit('.');
  if (xattrs) {
    requirePrograms(['getfattr']);
    const { stdout, error } = spawnSync('getfattr', ['-RhPd', '-m', '-', '.'], {
      cwd: directory,
      encoding: 'latin1',
    });
    if (error) throw error;
    tree['(xattrs)'] = stdout
      .split('\n\n')
      .map((block) => block.split('\n').sort().join(' '))
      .sort()
      .join('\n');
  }
  return tree;
}
