// Services and timers that are enabled or disabled: systemd's links, launchd's and the desktop's
// files.
import { nameOf } from '../../base/paths.js';
import { isDirectory } from '../../base/fs/stat.js';
import { statOf } from '../../tree/model.js';
import type { Finding, FindingReader } from './model.js';

const NOUNS: Record<string, string> = {
  timer: 'timer',
  socket: 'socket',
  plist: 'launchd job',
  desktop: 'autostart entry',
};

export const services: FindingReader = {
  paths:
    /\/systemd\/(system|user)\/[^/]+\.(wants|requires)\/[^/]+$|\/Launch(Agents|Daemons)\/[^/]+\.plist$|\/(\.config|xdg)\/autostart\/[^/]+\.desktop$/,
  read(changes) {
    // A unit that several targets want is named once.
    const findings = new Map<string, Finding>();
    for (const change of changes) {
      const { kind, path } = change;
      if ((kind !== 'added' && kind !== 'deleted') || isDirectory(statOf(change))) continue;
      const name = nameOf(path);
      const noun = NOUNS[name.slice(name.lastIndexOf('.') + 1)] ?? 'service';
      const text = `${noun} ${name} ${kind === 'added' ? 'enabled' : 'disabled'}`;
      findings.set(text, { topic: 'services', text, impact: 'high', path });
    }
    return [...findings.values()];
  },
};
