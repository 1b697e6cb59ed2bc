import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

// Servers and independent readers are installed on first use, from package registries, and kept here.
const cache = process.env.MILLRACE_TEST_CACHE ?? join(homedir(), '.cache/millrace-tests');

/** Runs a shell script once for each `recipe`, in a folder that it returns. `flock` keeps test files from racing. */
function installed(name, recipe, script, args = []) {
  const folder = join(
    cache,
    `${name}-${createHash('sha256').update(JSON.stringify(recipe)).digest('hex').slice(0, 10)}`,
  );
  if (existsSync(join(folder, '.complete'))) return folder;
  mkdirSync(folder, { recursive: true });
  if (recipe.files) for (const [file, text] of Object.entries(recipe.files)) writeFileSync(join(folder, file), text);
  const once = `set -e; [ -e .complete ] && exit 0; ${script}; touch .complete`;
  execFileSync('flock', ['.lock', 'bash', '-c', once, 'bash', ...args], {
    cwd: folder,
    stdio: ['ignore', 'pipe', 'pipe'],
    maxBuffer: 2 ** 28,
  });
  return folder;
}

/** The folder of programs, `python` among them, of a virtual environment that holds `requirements`. */
export function pythonPrograms(name, requirements) {
  return join(
    installed(
      name,
      { requirements },
      'python3 -m venv venv; venv/bin/pip install --quiet --no-compile "$@"',
      requirements,
    ),
    'venv/bin',
  );
}

/** The folder of the jars of `group:artifact:version` coordinates, with what they depend on. */
export function mavenJars(name, coordinates) {
  const dependencies = coordinates
    .map((coordinate) => coordinate.split(':'))
    .map(
      ([group, artifact, version]) =>
        `<dependency><groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version></dependency>`,
    );
  const pom = `<project><modelVersion>4.0.0</modelVersion><groupId>test</groupId><artifactId>test</artifactId><version>1</version>
    <dependencies>${dependencies.join('')}</dependencies></project>`;
  return join(
    installed(name, { files: { 'pom.xml': pom } }, 'mvn -B -q dependency:copy-dependencies -DoutputDirectory=jars'),
    'jars',
  );
}

/** The folder of programs of npm packages that are too heavy to be development dependencies. */
export function npmPrograms(name, packages) {
  return join(
    installed(name, { packages, files: { 'package.json': '{}' } }, 'npm install --no-audit --no-fund "$@"', packages),
    'node_modules/.bin',
  );
}

/** The folder of programs of conda-forge's packages. */
export function condaPrograms(name, packages) {
  const script = `command -v micromamba || { echo "Put micromamba on PATH: it installs $*." >&2; exit 1; }
    micromamba create --quiet --yes --prefix "$PWD/env" --override-channels --channel conda-forge "$@"`;
  return join(installed(name, { packages }, script, packages), 'env/bin');
}

/** Installs Debian packages, without starting their services, unless `isPresent()`. */
export function debianPackages(packages, isPresent) {
  if (isPresent()) return;
  mkdirSync(cache, { recursive: true });
  const script =
    'apt-get update -qq && RUNLEVEL=1 DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"';
  const asRoot = process.getuid() === 0 ? [] : ['sudo', '-n'];
  execFileSync('flock', [join(cache, 'apt.lock'), ...asRoot, 'bash', '-c', script, 'bash', ...packages], {
    stdio: ['ignore', 'pipe', 'pipe'],
    maxBuffer: 2 ** 28,
  });
}
