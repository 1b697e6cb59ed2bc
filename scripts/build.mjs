import { spawnSync } from 'node:child_process';
import { chmodSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { bundle, replaceFile } from './bundle.mjs';
import { compileKernels } from './kernels.mjs';
import { licencesOf } from './licences.mjs';
import { bundlePackages } from './packages.mjs';

const root = join(import.meta.dirname, '..');
const dist = join(root, 'dist');
const tsc = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc');

if (process.argv.includes('--clean')) rmSync(dist, { recursive: true, force: true });
const flags = ['--emitDeclarationOnly', '--incremental', '--tsBuildInfoFile', join(dist, '.tsbuildinfo')];
process.exitCode = spawnSync(process.execPath, [tsc, ...flags], { cwd: root, stdio: 'inherit' }).status ?? 1;
const inlined = [...(await bundle(root, dist)), ...(await bundlePackages(dist))];
replaceFile(join(dist, 'THIRD-PARTY-LICENSES'), licencesOf(inlined));
await compileKernels(root, dist);
chmodSync(join(dist, 'cli/main.js'), 0o755);

// Bundling when a worker starts would add about two seconds to every command.
const { code } = await bundleWorkflowCode({
  workflowsPath: join(dist, 'workflows/index.js'),
  logger: new DefaultLogger('ERROR'),
});
// Every worker parses the source map. Its stack traces need the names of the sources, but not their text.
const [, program, map] = /^(.*;base64,)(\S+)\s*$/s.exec(code);
const lean = JSON.stringify({ ...JSON.parse(Buffer.from(map, 'base64')), sourcesContent: undefined });
replaceFile(join(dist, 'workflow-bundle.js'), program + Buffer.from(lean).toString('base64'));

const { projectJsonSchema } = await import('../dist/client/project/json-schema.js');
replaceFile(join(dist, 'millrace.schema.json'), `${JSON.stringify(await projectJsonSchema())}\n`);
