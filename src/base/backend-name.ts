/** The backends' names, which the store records. backends/registry.ts must have a row for each. */
export type BackendName = 'overlay' | 'clone';
