// Node takes about a millisecond to load each module, so dist/ holds a few large ones.
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { build } from 'rolldown';

const published = ['cli/main', 'client/index', 'testing/index'];
// The build, tests and benchmarks reach into these.
const internal = [
  'activities/copy/checkpoints',
  'client/project/json-schema',
  'connectors/open',
  'connectors/stores/local',
  'worker/embedded/server',
  'worker/settings',
];
// Each runs in a process or a sandbox of its own, and loads nothing of the rest.
const standalone = [
  'workflows/index',
  'cli/packages/workflow-thread',
  'worker/embedded/supervisor',
  'worker/embedded/sdk-download',
];
// Every command loads these, and they come as hundreds of modules. Other packages stay where npm puts them.
const inlined = ['zod', 'yaml', 'commander', 'picomatch', 'p-map', 'fastest-levenshtein'];
// To `import` these CommonJS packages, Node would first scan all of their files for the names that they export.
const required = /^@(temporalio|duckdb)\//;
// What `--help` needs, then what any command needs, then what the main job needs.
const tiers = { cli: 'cli/run.ts', client: 'client/connect.ts', steps: 'activities/materialize/index.ts' };

/** Leaves an unchanged file alone, and never shows part of one, since a command may be loading it. */
export function replaceFile(path, content) {
  if (existsSync(path) && readFileSync(path).equals(Buffer.from(content))) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, content);
  renameSync(`${path}.${process.pid}`, path);
}

const isPlain = (id) => !/^[.\0]/.test(id) && !isAbsolute(id) && !required.test(id);

const requiring = {
  name: 'requiring',
  resolveId(id, importer) {
    if (!required.test(id)) return null;
    return importer.startsWith('\0') || id === '@temporalio/workflow' ? { id, external: true } : `\0${id}.cjs`;
  },
  load: (id) => (id.endsWith('.cjs') && id.startsWith('\0') ? `module.exports = require('${id.slice(1, -4)}');` : null),
};

/** @returns a file of each package that went into dist/ */
export async function bundle(root, dist) {
  const write = async (entries, output, treeshake = true) => {
    const { output: chunks } = await build({
      cwd: root,
      input: Object.fromEntries(entries.map((name) => [name, join(root, `${name}.ts`)])),
      platform: 'node',
      // Users get the whole of zod, and we only the part that we use.
      external: (id, importer) => (inlined.includes(id) ? importer === join(root, 'client/index.ts') : isPlain(id)),
      plugins: [requiring],
      checks: { ineffectiveDynamicImport: false },
      preserveEntrySignatures: 'allow-extension',
      treeshake,
      write: false,
      output: { keepNames: true, chunkFileNames: 'chunks/[name]-[hash].js', ...output },
    });
    for (const { fileName, code } of chunks) replaceFile(join(dist, fileName), code);
  };
  await write([...published, ...internal], { codeSplitting: { groups: tierGroups(root) } });
  for (const name of standalone) await write([name], { codeSplitting: false });
  // It validates nothing, but imports modules that have a schema beside what it needs.
  const withoutSchemas = { manualPureFunctions: ['z'], moduleSideEffects: (id) => !/node_modules.zod/.test(id) };
  await write(['engine/sweep/program'], { codeSplitting: false }, withoutSchemas);
  return inlined.map((name) => join(root, 'node_modules', name, 'package.json'));
}

/** A group takes its module and all that it imports statically, less what an earlier group has. */
function tierGroups(root) {
  return Object.entries(tiers).map(([name, module], position) => ({
    name,
    test: (id) => id === join(root, module),
    priority: 10 - position,
  }));
}
