import { spawnSync } from 'node:child_process';
import { chmodSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { bundle, replaceFile } from './bundle.mjs';
import { compileKernels } from './kernels.mjs';

const root = join(import.meta.dirname, '..');
const dist = join(root, 'dist');
const tsc = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc');

if (process.argv.includes('--clean')) rmSync(dist, { recursive: true, force: true });
const flags = ['--emitDeclarationOnly', '--incremental', '--tsBuildInfoFile', join(dist, '.tsbuildinfo')];
process.exitCode = spawnSync(process.execPath, [tsc, ...flags], { cwd: root, stdio: 'inherit' }).status ?? 1;
await bundle(root, dist);
await compileKernels(root, dist);
chmodSync(join(dist, 'cli/main.js'), 0o755);

// Bundling when a worker starts would add about two seconds to every command.
const { code } = await bundleWorkflowCode({
  workflowsPath: join(dist, 'workflows/index.js'),
  logger: new DefaultLogger('ERROR'),
});
replaceFile(join(dist, 'workflow-bundle.js'), code);

const { projectJsonSchema } = await import('../dist/client/project/json-schema.js');
replaceFile(join(dist, 'millrace.schema.json'), `${JSON.stringify(await projectJsonSchema())}\n`);
