/** The backends' names, which the store records. backends/registry.ts must have a row for each. */
export const BACKEND_NAMES = ['overlay', 'clone'] as const;
export type BackendName = (typeof BACKEND_NAMES)[number];
