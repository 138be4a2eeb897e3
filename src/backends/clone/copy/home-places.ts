// What the parts of a home are for, which decides how soon the budget goes to them.
import { isWithin, nameOf, tailOf, withSlashes } from '../../../base/paths.js';
import { isMacOS } from '../../../base/platform/index.js';
import type { CloneRoot } from '../roots.js';

/** In the order in which they are copied. */
export const PURPOSES = ['tool', 'cache', 'document'] as const;
export type Purpose = (typeof PURPOSES)[number];

/** At the top of a home: dotfiles, and the tools' directories that have no dot. */
const TOOLS =
  /^(\.|(bin|sbin|lib|opt|go|sdk|snap|perl5|R|node_modules|venvs?|(mini|ana)(conda|forge)\d?|micromamba|scoop|Library|AppData)(\/|$))/;
const CACHE_NAMES = /(^|\/)([^/]*cache[^/]*|\.npm|registry|repository|store|pkg)(\/|$)/i;

/** Caches that their tools fill again by themselves. */
const REFILLED =
  /^(\.cache\/[^/]+|\.npm\/_cacache|\.cargo\/registry\/[^/]+|go\/pkg\/mod|(\.local\/share|Library|AppData\/Local)\/pnpm\/store|Library\/Caches\/(node-gyp|Yarn|pip|go-build)|AppData\/Local\/(npm-cache|go-build|pip\/cache))$/i;

/** Of no use to a command, or always in use. */
const NEVER_COPIED =
  /^(\.local\/share\/Trash|AppData\/Local\/(Temp|Microsoft|Packages)|ntuser\..*)$/i;
/** To look into most of these makes macOS ask the user for permission, or fetch from the cloud. */
const GUARDED_BY_MACOS =
  /^(Desktop|Documents|Downloads|Movies|Music|Pictures|\.Trash|Library\/(?!(Application Support|Caches|Preferences|LaunchAgents|Logs|Python|pnpm)$)[^/]+|Library\/[^/]+\/(com\.apple\.[^/]*|AddressBook|CallHistory\w+|CloudDocs|FileProvider|Knowledge|MobileSync))$/;

export class HomePlaces {
  /** `named` are the directories that the environment names as a tool's. */
  constructor(
    private readonly root: CloneRoot,
    private readonly named: readonly string[],
  ) {}

  #relative = (path: string): string => withSlashes(tailOf(path, this.root.path));

  depthOf = (path: string): number => this.#relative(path).split('/').length;

  purposeOf(path: string): Purpose {
    const relative = this.#relative(path);
    const isOfTool =
      this.root.kind === 'tools' ||
      TOOLS.test(relative) ||
      this.named.some((directory) => isWithin(path, directory) && directory !== this.root.path);
    if (!isOfTool) return 'document';
    return CACHE_NAMES.test(relative) ? 'cache' : 'tool';
  }

  isRefilled(path: string): boolean {
    const { kind, path: top } = this.root;
    return kind === 'tools' ? /cache/i.test(nameOf(top)) : REFILLED.test(this.#relative(path));
  }

  isNeverCopied = (path: string): boolean => {
    const relative = this.#relative(path);
    return NEVER_COPIED.test(relative) || (isMacOS && GUARDED_BY_MACOS.test(relative));
  };
}
