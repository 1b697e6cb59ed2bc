// Puts Temporal's SDK and DuckDB's client in one file each, for cli/packages/bundled.ts.
import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { build } from 'rolldown';
import { replaceFile } from './bundle.mjs';
import { lazyProtocol } from './protocol.mjs';

const require = createRequire(import.meta.url);
const beside = (name, path) => join(dirname(require.resolve(name)), path);
/** The same, in code that runs where the packages are installed. */
const installed = (name, path) =>
  `require('node:path').join(require.resolve('${name}'), '..', ${JSON.stringify(path)})`;

const bundles = {
  temporal: {
    base: '@temporalio/worker',
    modules: ['activity', 'client', 'common', 'worker'].map((name) => `@temporalio/${name}`),
    programs: { 'workflow thread': beside('@temporalio/worker', 'workflow/workflow-worker-thread.js') },
    // These look for files beside their own. The loader provides `takeWorkflowThread`.
    edits: [
      [
        beside('@temporalio/core-bridge', 'index.js'),
        "require('./common')",
        `require(${installed('@temporalio/core-bridge', 'common.js')})`,
      ],
      [
        beside('@temporalio/worker', 'workflow/threaded-vm.js'),
        "new node_worker_threads_1.Worker(require.resolve('./workflow-worker-thread'))",
        'takeWorkflowThread()',
      ],
      [
        beside('@temporalio/worker', 'worker.js'),
        "await import('./workflow/bundler.js')",
        `require(${installed('@temporalio/worker', 'workflow/bundler.js')})`,
      ],
      [
        beside('@temporalio/worker', 'workflow/bundle-workflow-code.js'),
        "await import('./bundler.js')",
        `require(${installed('@temporalio/worker', 'workflow/bundler.js')})`,
      ],
      [
        beside('source-map', 'lib/read-wasm.js'),
        'path.join(__dirname, "mappings.wasm")',
        installed('source-map', 'lib/mappings.wasm'),
      ],
    ],
    replaced: { [beside('@temporalio/proto', 'json-module.js')]: lazyProtocol },
  },
  duckdb: {
    base: '@duckdb/node-api',
    modules: ['@duckdb/node-api', '@duckdb/node-api/lib/vectors/dataAccessors.js'],
  },
};

/** @returns the files that went into them */
export async function bundlePackages(dist) {
  const [index, files] = [{}, []];
  for (const [name, bundle] of Object.entries(bundles)) {
    const { code, moduleIds } = await bundleOne(bundle);
    const { base, modules } = bundle;
    const { version } = JSON.parse(readFileSync(beside(base, '../package.json')));
    index[name] = { file: `${name}.cjs`, hash: hash('sha1', code), base, version, modules };
    replaceFile(join(dist, 'packages', index[name].file), code);
    files.push(...moduleIds);
  }
  replaceFile(join(dist, 'packages/index.json'), JSON.stringify(index));
  return files;
}

async function bundleOne({ modules, programs = {}, edits = [], replaced = {} }) {
  const loaders = [...modules.map((name) => [name, require.resolve(name)]), ...Object.entries(programs)].map(
    ([name, file]) => `${JSON.stringify(name)}: () => require(${JSON.stringify(file)})`,
  );
  const sources = new Map(edits.map(([file, from, to]) => [file, edited(file, from, to)]));
  for (const [file, replacement] of Object.entries(replaced)) sources.set(file, replacement(file));
  sources.set('\0entry.cjs', `module.exports = { ${loaders.join(', ')} };`);
  const { output } = await build({
    input: '\0entry.cjs',
    platform: 'node',
    external: ['@duckdb/node-bindings', '@grpc/proto-loader'],
    plugins: [{ name: 'edits', resolveId: (id) => (id === '\0entry.cjs' ? id : null), load: (id) => sources.get(id) }],
    write: false,
    output: { format: 'cjs', codeSplitting: false, keepNames: true, comments: false },
  });
  // V8 holds and scans a text of ASCII alone in half the bytes.
  const code = output[0].code.replace(/[^\0-\x7f]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, 0)}`);
  return { code, moduleIds: output[0].moduleIds };
}

function edited(file, from, to) {
  const source = readFileSync(file, 'utf8');
  if (!source.includes(from)) throw new Error(`${file} no longer has ${from}. Update scripts/packages.mjs.`);
  return source.replace(from, () => to);
}
