// Checks that JSON from the store has the shape that its type says.
// These are a few lines of our own, since a schema library would slow the start of every command.

export type Shape = (value: unknown) => boolean;

export const isString: Shape = (value) => typeof value === 'string';
export const isBoolean: Shape = (value) => typeof value === 'boolean';
export const isNumber: Shape = (value) => typeof value === 'number';

export const oneOf =
  (...allowed: unknown[]): Shape =>
  (value) =>
    allowed.includes(value);

export const either =
  (...shapes: Shape[]): Shape =>
  (value) =>
    shapes.some((shape) => shape(value));

export const orMissing = (shape: Shape): Shape => either(oneOf(undefined), shape);

export const listOf =
  (shape: Shape): Shape =>
  (value) =>
    Array.isArray(value) && value.every(shape);

/** An array that begins with one value of each shape. */
export const tupleOf =
  (...shapes: Shape[]): Shape =>
  (value) =>
    Array.isArray(value) && shapes.every((shape, index) => shape(value[index]));

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** An object with these fields, and perhaps more. */
export function objectWith(fields: Record<string, Shape>): Shape {
  const checks = Object.entries(fields);
  return (value) => isObject(value) && checks.every(([name, shape]) => shape(value[name]));
}

export const isStringList = listOf(isString);
/** An inode number is a string where a number could not hold it. */
export const isInode = either(isNumber, isString);
export const isTime = objectWith({ mtime: isNumber, mtimeNs: isNumber });
