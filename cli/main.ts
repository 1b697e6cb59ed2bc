#!/usr/bin/env node
import Module from 'node:module';

// Node has it from version 22 on. It misses whatever this file imports statically.
(Module as { enableCompileCache?: () => unknown }).enableCompileCache?.();
// The AWS SDK would otherwise put a notice about Node 20 among our own messages.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
const { run } = await import('./run.js');
const code = await run(process.argv.slice(2));
// Pipes are written asynchronously, and exiting at once would cut their output short.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((flushed) => stream.write('', flushed))),
);
process.exit(code);
