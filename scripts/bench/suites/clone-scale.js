// Peak memory of a run with very many changes in a clone, and in a frozen project.
import { createFiles, milliseconds } from '../bench.js';

const SIZES = [
  { files: 300_000, mostMegabytes: 170 },
  { files: 1_000_000, mostMegabytes: 250 },
];
const KINDS = { clone: ['--backend', 'clone'], frozen: ['--frozen'] };
const APPEND_TO_ALL = 'for d in tree/*; do for f in $d/*; do echo more >> $f; done; done';

export default function cloneScale(bench) {
  const measure = (name, flags, line, { files, mostMegabytes }) => {
    const { time, megabytes } = bench.measure([...flags, '--name', 'box', line]);
    const label = `${files.toLocaleString('en')} ${name}`;
    bench.report(label, milliseconds(time), megabytes, mostMegabytes, ' MB');
    bench.run('rm -rf "$WHATIF_HOME"');
  };
  for (const size of SIZES)
    for (const [kind, flags] of Object.entries(KINDS))
      measure(`new, ${kind}`, flags, createFiles(size.files), size);

  // A million are more than whatif clones.
  const [size] = SIZES;
  bench.writeFiles('tree', size.files);
  measure('edited, clone', KINDS.clone, APPEND_TO_ALL, size);
  measure('deleted, clone', KINDS.clone, 'rm -r tree', size);
}
