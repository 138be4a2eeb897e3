// A module hook that puts executor.js in the place of the helper's executor.
const standIn = new URL('executor.js', import.meta.url).href;

export function resolve(specifier, context, next) {
  const isExecutor = specifier.endsWith('/native-executor.js') && context.parentURL !== standIn;
  return isExecutor ? { url: standIn, shortCircuit: true } : next(specifier, context);
}
