import { join } from 'node:path';
import asc from 'assemblyscript/asc';
import { replaceFile } from './bundle.mjs';

const flags = ['-O3', '--runtime', 'stub', '--importMemory', '--noAssert', '--uncheckedBehavior', 'always'];

/** Checks the types of the sweeps' kernels, and compiles them to WebAssembly. */
export async function compileKernels(root, dist) {
  const entry = ['engine/sweep/kernels/index.ts', '--baseDir', root, '--outFile', 'kernels.wasm'];
  const { error } = await asc.main([...entry, ...flags], {
    stderr: process.stderr,
    writeFile: (_name, bytes) => replaceFile(join(dist, 'engine/sweep/kernels.wasm'), bytes),
  });
  if (error) throw error;
}
