import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { cachedDataVersionTag, deserialize, serialize } from 'node:v8';
import { Script } from 'node:vm';
import { isMainThread } from 'node:worker_threads';
import { cacheFolder } from '../../worker/cache-folder.js';

interface Cached {
  code: Buffer;
  /** The parts of the script that had run when it was saved. V8 compiles a function only when it is first called. */
  uses: string[];
}

/** A CommonJS file whose compiled code is kept for later starts. A cache that fails is done without. */
export class CachedScript {
  private static readonly unsaved = new Set<CachedScript>();
  private readonly script: Script;
  private readonly cacheFile: string;
  private readonly flags = cachedDataVersionTag();
  private readonly uses: Set<string>;

  /**
   * @param hash of its text, which V8 does not compare
   * @param scope the names that it uses besides `module` and `exports`
   */
  constructor(
    file: string,
    hash: string,
    private readonly scope: Record<string, unknown>,
  ) {
    this.cacheFile = join(cacheFolder(), 'code', `${hash}-${this.flags}`);
    const cached = this.read();
    const source = `(function (module, exports, ${Object.keys(scope)}) {${readFileSync(file, 'latin1')}\n})`;
    this.script = new Script(source, { filename: file, cachedData: cached?.code });
    this.uses = new Set(this.script.cachedDataRejected ? [] : cached?.uses);
  }

  /** @returns its exports */
  run(): unknown {
    const module = { exports: {} };
    this.script.runInThisContext()(module, module.exports, ...Object.values(this.scope));
    return module.exports;
  }

  /** Has the code saved on exit, unless what is cached has served this use. */
  noteUse(use: string): void {
    if (this.uses.has(use) || !isMainThread || process.env.NODE_DISABLE_COMPILE_CACHE) return;
    this.uses.add(use);
    if (CachedScript.unsaved.size === 0) process.once('exit', CachedScript.saveAll);
    CachedScript.unsaved.add(this);
  }

  /** Call it before changing a flag of V8, after which nothing can be saved. */
  static saveAll(): void {
    for (const script of CachedScript.unsaved) script.save();
    CachedScript.unsaved.clear();
  }

  private read(): Cached | undefined {
    try {
      return process.env.NODE_DISABLE_COMPILE_CACHE ? undefined : deserialize(readFileSync(this.cacheFile));
    } catch {
      return undefined;
    }
  }

  private save(): void {
    // The next start would refuse what was compiled under other flags.
    if (cachedDataVersionTag() !== this.flags) return;
    const { cacheFile } = this;
    try {
      mkdirSync(dirname(cacheFile), { recursive: true, mode: 0o700 });
      const cached: Cached = { code: this.script.createCachedData(), uses: [...this.uses] };
      writeFileSync(`${cacheFile}.${process.pid}`, serialize(cached), { flush: true });
      renameSync(`${cacheFile}.${process.pid}`, cacheFile);
    } catch {}
  }
}
