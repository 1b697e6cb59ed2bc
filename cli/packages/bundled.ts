import { readFileSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { packageFile } from '../../engine/package.js';
import { CachedScript } from './cached-script.js';

/** What scripts/packages.mjs has put in one file. */
interface Bundle {
  file: string;
  hash: string;
  /** The package from whose folder it requires what it does not hold. */
  base: string;
  version: string;
  modules: string[];
}

const require = createRequire(import.meta.url);

/**
 * Temporal's SDK and DuckDB's client come as a thousand files, which take longer to load than a small job takes to run.
 * From here on, whoever requires them gets a copy that the build has put in one file.
 */
export function useBundledPackages(): void {
  for (const bundle of Object.values(bundles())) {
    // A copy fits only the native code of its own version, which an override may have replaced.
    if (installedVersion(bundle.base) !== bundle.version) continue;
    let load: ((name: string) => unknown) | undefined;
    for (const name of bundle.modules) {
      const module = new Module(require.resolve(name));
      module.loaded = true;
      const get = (): unknown => {
        load ??= open(bundle);
        return load(name);
      };
      require.cache[module.id] = Object.defineProperty(module, 'exports', { get });
    }
  }
}

/** For the thread on which Temporal's worker runs workflows. */
export function runWorkflowThread(): void {
  open(bundles().temporal)('workflow thread');
}

function bundles(): Record<'temporal' | 'duckdb', Bundle> {
  return JSON.parse(readFileSync(packageFile('dist/packages/index.json'), 'utf8'));
}

function installedVersion(name: string): string {
  return JSON.parse(readFileSync(join(dirname(require.resolve(name)), '../package.json'), 'utf8')).version;
}

function open({ file, hash, base }: Bundle): (name: string) => unknown {
  let spare: Worker | undefined;
  const takeWorkflowThread = (): Worker => {
    // One that has failed says so only to those who listened.
    const thread = spare && spare.threadId >= 0 ? spare : newWorkflowThread();
    spare = undefined;
    thread.ref();
    return thread;
  };
  const scope = { require: createRequire(require.resolve(base)), takeWorkflowThread };
  const script = new CachedScript(packageFile(`dist/packages/${file}`), hash, scope);
  const loaders = script.run() as Record<string, () => unknown>;
  const loaded = new Map<string, unknown>();
  return (name) => {
    if (loaded.has(name)) return loaded.get(name);
    // It loads while the worker waits for its server.
    if (name === '@temporalio/worker') spare = newWorkflowThread();
    script.noteUse(name);
    return loaded.set(name, loaders[name]?.()).get(name);
  };
}

function newWorkflowThread(): Worker {
  const thread = new Worker(packageFile('dist/cli/packages/workflow-thread.js')).on('error', () => {});
  thread.unref();
  return thread;
}
