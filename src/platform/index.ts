// The only place that asks Node which system this is.

export const platform: NodeJS.Platform = process.platform;

export const isLinux: boolean = platform === 'linux';
export const isMacOS: boolean = platform === 'darwin';
export const isWindows: boolean = platform === 'win32';
