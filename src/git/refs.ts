// The value of a ref.

export const isId = (value: string): boolean => /^([0-9a-f]{40}|[0-9a-f]{64})$/.test(value);
