// What is known of the servers behind sockets and ports: whether a command does as well without
// one, and whether it is safe to advise sharing it. This file is data only.

export interface Service {
  name: string;
  /** Any of these identifies it: a socket's path or abstract name, the server's command line, a port. */
  socket?: RegExp;
  program?: RegExp;
  ports?: readonly number[];
  /** Its clients only try it, and get the same work done without it. */
  isOptional?: true;
  /** The way out, for one that reads or runs things on the host. Sharing that is never advised. */
  instead?: string;
}

const RUN_OUTSIDE = 'do that step without whatif';
const STOP_IT = 'stop it, so that the command starts its own';

export const SERVICES: readonly Service[] = [
  { name: 'D-Bus', socket: /\/(system_bus_socket|bus(_\d+)?|dbus-\w+)$/, isOptional: true },
  { name: 'tmux', socket: /\/tmux-\d+\/[^/]+$/, program: /^tmux\b/, isOptional: true },
  { name: "git's file monitor", socket: /fsmonitor/, isOptional: true },
  { name: 'Watchman', socket: /watchman|-state\/sock$/, isOptional: true },
  { name: "Codex's daemon", socket: /codex-daemon|app-server-control/, isOptional: true },
  {
    name: "a build tool's daemon",
    socket: /\/(turbod|nx)\/|\/d\.sock$|\/_?(eslint|prettier)_?d/,
    program: /GradleDaemon|KotlinCompileDaemon|mvnd|\b(eslint_d|prettierd)\b/,
    isOptional: true,
  },
  { name: 'the display', socket: /\/wayland-\d+$|\.X11-unix\/|\.ICE-unix\//, isOptional: true },
  { name: 'sound', socket: /\/(pulse\/native|pipewire-\d+)$/, isOptional: true },
  { name: 'discovery on the local network', ports: [137, 1900, 5353, 5355], isOptional: true },

  {
    name: 'a container engine',
    socket: /\/(docker|podman|containerd|buildkitd|crio)\.sock$|\/(lxd|incus)\/unix\.socket$/,
    ports: [2375, 2376],
    instead: RUN_OUTSIDE,
  },
  { name: 'systemd', socket: /\/systemd\/(private|io\.systemd\.\w+)$/, instead: RUN_OUTSIDE },
  {
    name: 'a package manager',
    socket: /\/(snapd[\w-]*\.socket|daemon-socket\/socket)$/,
    instead: RUN_OUTSIDE,
  },
  { name: 'libvirt', socket: /\/libvirt\//, instead: RUN_OUTSIDE },
  {
    name: 'a process manager',
    socket: /\/(supervisor\.sock|\.pm2\/\w+\.sock)$|\/screens?\/S-/,
    instead: RUN_OUTSIDE,
  },
  {
    name: 'an editor',
    socket: /\/(vscode-(ipc|git)[\w.-]*|emacs\d*\/server|nvim[\w./-]*)$/,
    program: /^(\S*\/)?(emacs|nvim|code|cursor)\b/,
    instead: RUN_OUTSIDE,
  },
  { name: 'a shell on this machine', program: /^(\S*\/)?sshd\b|\bjupyter\b/, instead: RUN_OUTSIDE },
  { name: 'sccache', program: /\bsccache\b/, ports: [4226], instead: STOP_IT },
  {
    name: 'a build server',
    program: /\b(bazel|buck2?d?|bloop|nailgun|sbt-launch|distccd|dmypy|VBCSCompiler|spring|adb)\b/,
    instead: STOP_IT,
  },

  { name: 'the GnuPG agent', socket: /\/S\.gpg-agent$/ },
  { name: 'PostgreSQL', socket: /\/\.s\.PGSQL\.\d+$/, ports: [5432] },
  { name: 'MySQL', socket: /\/mysqld?\.sock$/, ports: [3306] },
  { name: 'Redis', ports: [6379] },
  { name: 'MongoDB', ports: [27017] },
  { name: 'ssh', ports: [22] },
];

/** The C library and its like try these by themselves, for look-ups and logging. */
export const LIBRARY_SOCKETS =
  /^\/(var\/)?run\/(nscd|avahi-daemon|uuidd|samba\/winbindd|systemd\/(userdb|resolve|journal))\/|^\/dev\/log$|\/systemd\/notify$|^\/var\/lib\/sss\/pipes\/nss$/;
