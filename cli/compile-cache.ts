import { hash } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { cachedDataVersionTag, deserialize, serialize } from 'node:v8';
import { Script } from 'node:vm';
import { cacheFolder } from '../worker/cache-folder.js';

interface Loading {
  exports: unknown;
  _compile(source: string, filename: string, ...more: unknown[]): unknown;
}

/** What every job loads: hundreds of CommonJS files. */
const cached = /^.*node_modules[\\/](@temporalio|@grpc|@duckdb|protobufjs|rxjs)(?=[\\/])/;

/** Speeds up later starts. Node does it by itself from version 22 on. */
export function enableCompileCache(): void {
  const { enableCompileCache: builtIn } = Module as { enableCompileCache?: () => unknown };
  if (builtIn) return void builtIn();
  if (process.env.NODE_DISABLE_COMPILE_CACHE) return;
  const packages = new Map<string, PackageCode>();
  const loader = Module.prototype as unknown as Loading;
  const compile = loader._compile;
  loader._compile = function (source, filename, ...more) {
    const [folder] = cached.exec(filename) ?? [];
    // Code from a cache cannot import.
    const plain = folder && more[0] !== 'module' && !/^[^*/\n]*\bimport\(/m.test(source);
    if (plain && !packages.has(folder)) packages.set(folder, new PackageCode(folder));
    const script = plain && packages.get(folder)?.compile(source, filename);
    if (!script) return compile.call(this, source, filename, ...more);
    const scope = [this.exports, createRequire(filename), this, filename, dirname(filename)];
    return script.runInThisContext().apply(this.exports, scope);
  };
  const flags = cachedDataVersionTag();
  process.once('exit', () => {
    // The next start would refuse what was compiled under other flags.
    if (cachedDataVersionTag() !== flags) return;
    for (const code of packages.values()) code.save();
  });
}

/** V8's compiled code for one installed package, by the hash of each source. A cache that fails is done without. */
class PackageCode {
  private readonly file: string;
  private readonly known = new Map<string, Buffer>();
  private readonly added = new Map<string, Script>();

  constructor(folder: string) {
    this.file = join(cacheFolder(), 'code', hash('sha1', `${process.version} ${folder}`));
    try {
      this.known = new Map(deserialize(readFileSync(this.file)));
    } catch {}
  }

  /** @returns nothing for a source that is not CommonJS after all */
  compile(source: string, filename: string): Script | undefined {
    const key = hash('sha1', filename + source);
    const cachedData = this.known.get(key);
    try {
      const script = new Script(Module.wrap(source), { filename, cachedData });
      if (!cachedData || script.cachedDataRejected) this.added.set(key, script);
      return script;
    } catch {
      return undefined;
    }
  }

  /** By now the scripts also hold the functions that were compiled when first called. */
  save(): void {
    if (this.added.size === 0) return;
    try {
      mkdirSync(dirname(this.file), { recursive: true, mode: 0o700 });
      for (const [key, script] of this.added) this.known.set(key, script.createCachedData());
      writeFileSync(`${this.file}.${process.pid}`, serialize(this.known), { flush: true });
      renameSync(`${this.file}.${process.pid}`, this.file);
    } catch {}
  }
}
