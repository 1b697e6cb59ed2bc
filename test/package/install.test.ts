import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, it } from 'vitest';
import { start } from '../support/cli.js';
import { repository, tempFolder } from '../support/folders.js';

async function run(cwd, command, args, env) {
  const { code, stdout, stderr } = await start(command, args, { cwd, env }).done;
  expect(code, `${command} ${args.join(' ')}\n${stdout}\n${stderr}`).toBe(0);
  return stdout;
}

const npmInstall = (cwd, ...packages) =>
  run(cwd, 'npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', ...packages]);
const nodes = {};
const sources = {};

beforeAll(async () => {
  // A repository of its own, so that uncommitted changes are tested too.
  const copy = tempFolder();
  const tracked = await run(repository, 'git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of tracked.split('\0').filter(Boolean)) cpSync(join(repository, file), join(copy, file));
  await run(copy, 'git', ['init', '-q']);
  await run(copy, 'git', ['add', '.']);
  await run(copy, 'git', ['-c', 'user.name=test', '-c', 'user.email=test@localhost', 'commit', '-qm', 'Package']);
  sources['a git URL'] = `git+${pathToFileURL(copy)}`;
  const packed = tempFolder();
  // Packing builds afresh, which must not happen to the dist/ that other tests are running.
  symlinkSync(join(repository, 'node_modules'), join(copy, 'node_modules'));
  await run(copy, 'npm', ['pack', '--pack-destination', packed]);
  sources['the tarball'] = join(packed, readdirSync(packed)[0]);
  for (const major of [20, 24]) {
    const folder = tempFolder({ 'package.json': '{}' });
    await npmInstall(folder, `node@${major}`);
    nodes[major] = join(folder, 'node_modules/.bin');
  }
}, 600_000);

describe.each(['the tarball', 'a git URL'])('installed from %s', (source) => {
  const folder = tempFolder({ 'package.json': '{"type":"module"}' });
  beforeAll(() => npmInstall(folder, sources[source]), 900_000);

  it.each([20, 24])('runs init and materialize on Node %i', async (major) => {
    const env = { PATH: [nodes[major], join(folder, 'node_modules/.bin'), process.env.PATH].join(delimiter) };
    expect(await run(folder, 'node', ['--version'], env)).toMatch(`v${major}.`);
    await run(folder, 'millrace', ['init', `on-${major}`], env);
    expect(
      JSON.parse(await run(join(folder, `on-${major}`), 'millrace', ['materialize', 'churn', '--json'], env)),
    ).toMatchObject({ version: 1, rows: 8 });
    expect(
      await run(
        folder,
        'node',
        ['--input-type=module', '-e', "console.log(typeof (await import('millrace')).connect)"],
        env,
      ),
    ).toBe('function\n');
  });

  it('holds only what users need, and pulls no optional package', () => {
    const installed = join(folder, 'node_modules/millrace');
    const { files, peerDependencies = {} } = JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8'));
    const allowed = [
      'LICENSE',
      'README.md',
      'package.json',
      'node_modules',
      ...files.map((path) => path.split('/')[0]),
    ];
    expect(readdirSync(installed).filter((name) => !allowed.includes(name))).toEqual([]);
    expect(Object.keys(peerDependencies).filter((name) => existsSync(join(folder, 'node_modules', name)))).toEqual([]);
  });
});
