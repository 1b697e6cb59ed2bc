import { join } from 'node:path';
import asc from 'assemblyscript/asc';
import binaryen from 'assemblyscript/binaryen';
import { replaceFile } from './bundle.mjs';

const flags = [
  '-O3',
  '--runtime',
  'stub',
  '--importMemory',
  '--lowMemoryLimit',
  '65536',
  '--noAssert',
  '--uncheckedBehavior',
  'always',
];

/** Checks the types of the sweeps' kernels, and compiles them to WebAssembly. */
export async function compileKernels(root, dist) {
  const entry = ['engine/sweep/kernels/index.ts', '--baseDir', root, '--outFile', 'kernels.wasm'];
  const { error } = await asc.main([...entry, ...flags], {
    stderr: process.stderr,
    writeFile: (_name, bytes) => replaceFile(join(dist, 'engine/sweep/kernels.wasm'), inlined(bytes)),
  });
  if (error) throw error;
}

/** V8 does not inline WebAssembly, and the decorator that asks the compiler to is not TypeScript. */
function inlined(bytes) {
  const module = binaryen.readBinary(bytes);
  const { SignExt, BulkMemory, BulkMemoryOpt, NontrappingFPToInt, MutableGlobals } = binaryen.Features;
  module.setFeatures(SignExt | BulkMemory | BulkMemoryOpt | NontrappingFPToInt | MutableGlobals);
  binaryen.setAlwaysInlineMaxSize(1000);
  module.runPasses(['inlining-optimizing']);
  module.optimize();
  return module.emitBinary();
}
