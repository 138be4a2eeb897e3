// What a tree is after an OCI layer has been applied to it, as the image specification describes that.

/** Both are as `describeTree` gives them; `layer` is the unpacked archive. */
export function applyLayer(tree, layer) {
  const result = { ...tree };
  const remove = (top) =>
    Object.keys(result)
      .filter((path) => path === top || path.startsWith(`${top}/`))
      .forEach((path) => delete result[path]);
  const isWhiteout = (path) => /(^|\/)\.wh\.[^/]*$/.test(path);
  for (const path of Object.keys(layer).filter(isWhiteout))
    remove(path.replace(/\.wh\.([^/]*)$/, '$1'));
  for (const [path, entry] of Object.entries(layer).filter(([name]) => !isWhiteout(name))) {
    if (!entry.startsWith('4')) remove(path);
    result[path] = entry;
  }
  return result;
}
