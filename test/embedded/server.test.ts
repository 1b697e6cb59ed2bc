import { chmodSync, cpSync, readdirSync, readFileSync, readlinkSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { CompleteAsyncError, Context } from '@temporalio/activity';
import { DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { afterEach, expect, test, vi } from 'vitest';
import { findTemporalBinary } from '../../worker/embedded/binary.js';
import { latestClaim, makeClaim } from '../../worker/embedded/claims.js';
import { tempFolder, writeFiles } from '../support/folders.js';
import { expectEnded, listWorkflows, patiently, processesOf, startWorkflow, use, withClient } from './support.js';

afterEach(() => vi.unstubAllEnvs());

function script(text) {
  const path = join(tempFolder({ temporal: `#!/bin/sh\n${text}\n` }), 'temporal');
  chmodSync(path, 0o755);
  return path;
}

test('each user’s namespace takes workflows at once, searchable by kind and name', async () => {
  const folder = tempFolder();
  for (const namespace of ['ml', 'added later']) {
    const { address, uiUrl } = await use(folder, { namespace });
    await startWorkflow(address, 'churn', namespace);
    await startWorkflow(address, 'other', namespace);
    const query = 'MillraceKind = "materialize" AND MillraceName = "churn"';
    await expect.poll(() => listWorkflows(address, query, namespace), patiently).toEqual(['churn RUNNING']);
    expect((await fetch(uiUrl)).status).toBe(200);
  }
});

test.skipIf(process.platform !== 'linux')('every listener is on loopback', async () => {
  const folder = tempFolder();
  await use(folder);
  const { server } = await processesOf(folder);
  const target = (fd) => {
    try {
      return readlinkSync(`/proc/${server}/fd/${fd}`);
    } catch {
      return 'closed meanwhile';
    }
  };
  const open = readdirSync(`/proc/${server}/fd`).map(target);
  const hosts = readdirSync('/proc/net')
    .filter((table) => /^tcp6?$/.test(table))
    .flatMap((table) => readFileSync(`/proc/net/${table}`, 'utf8').split('\n'))
    .map((line) => line.trim().split(/\s+/))
    .filter((fields) => fields[3] === '0A' && open.includes(`socket:[${fields[9]}]`))
    .map((fields) => fields[1].split(':')[0]);
  expect([...new Set(hosts)]).toEqual(['0100007F']);
});

test('a running activity and a timer carry on after a restart', async () => {
  Runtime.install({ logger: new DefaultLogger('ERROR') });
  const folder = tempFolder();
  const work = async (address, step, until) => {
    const connection = await NativeConnection.connect({ address });
    const workflowsPath = join(import.meta.dirname, 'workflows.js');
    const worker = await Worker.create({ connection, taskQueue: 'jobs', workflowsPath, activities: { step } });
    return worker.runUntil(until).finally(() => connection.close());
  };

  const first = await use(folder);
  await startWorkflow(first.address, 'job');
  let begun = false;
  const abandon = async () => {
    begun = true;
    throw new CompleteAsyncError();
  };
  await work(first.address, abandon, () => expect.poll(() => begun, patiently).toBe(true));
  const processes = await processesOf(folder);
  await first.release();
  await expectEnded(processes);

  const { address } = await use(folder);
  const result = () => withClient(address, (client) => client.workflow.getHandle('job').result());
  expect(await work(address, async () => Context.current().info.attempt, result)).toBe(2);
});

test('deep and oddly named folders work, for state and for temporary files', async () => {
  const folder = join(tempFolder(), 'deep'.repeat(50), `it's "a" $(folder) ?x=1#%20 é`);
  vi.stubEnv('TMPDIR', folder);
  const first = await use(folder);
  expect((await use(folder)).address).toBe(first.address);
  await startWorkflow(first.address, 'job');
  expect(readdirSync(folder)).toContain('temporal.db');
});

test('a copy of a running folder gets a server of its own', async () => {
  const [folder, copy] = [tempFolder(), tempFolder()];
  const original = await use(folder);
  cpSync(join(folder, 'claim-1'), join(copy, 'claim-1'), { recursive: true });
  expect((await use(copy)).address).not.toBe(original.address);
  expect((await use(folder)).address).toBe(original.address);
});

test('a copy of a stopped folder keeps its jobs', async () => {
  const [folder, copy] = [tempFolder(), tempFolder()];
  const original = await use(folder);
  await startWorkflow(original.address, 'job');
  const processes = await processesOf(folder);
  await original.release();
  await expectEnded(processes);
  cpSync(folder, copy, { recursive: true });
  const { address } = await use(copy);
  await expect.poll(() => listWorkflows(address), patiently).toEqual(['job RUNNING']);
});

test('claims from before a reboot are passed over', async () => {
  const [gone, torn] = [tempFolder(), tempFolder({ 'claim-7/claim.json': '' })];
  makeClaim(gone, 7, join(gone, 'no.sock'));
  for (const folder of [gone, torn]) {
    await use(folder);
    expect(readdirSync(folder).filter((name) => name.startsWith('claim'))).toEqual(['claim-8']);
  }
});

test('a claim that is taken or overtaken is lost', () => {
  const folder = tempFolder();
  expect([1, 1, 2, 1].map((number) => makeClaim(folder, number, `socket-${number}`))).toEqual([
    true,
    false,
    true,
    false,
  ]);
  expect(latestClaim(folder).claim.socketPath).toBe('socket-2');
});

test('a damaged database gives the cause, and the remedy works', async () => {
  const folder = tempFolder();
  writeFiles(folder, { 'temporal.db': 'not a database, '.repeat(500) });
  await expect(use(folder)).rejects.toThrow(/did not start \(.*not a database.*temporal\.db is damaged/);
  rmSync(join(folder, 'temporal.db'));
  await startWorkflow((await use(folder)).address, 'job');
});

test('a program that is no Temporal CLI is named', async () => {
  const binary = script('exit 3');
  await expect(use(tempFolder(), { binary })).rejects.toThrow(`(it ended with status 3). Check that ${binary} is`);
});

test.each([
  [
    'a port that was taken meanwhile',
    '[ -e tried ] || { touch tried; echo "bind: address already in use" >&2; exit 1; }',
  ],
  [
    'a CLI without a news feed',
    'case "$*" in *news-fetch*) echo "Error: unknown flag: --ui-disable-news-fetch" >&2; exit 1;; esac',
  ],
])('the start is tried again after %s', async (_, failure) => {
  vi.stubEnv('REAL_TEMPORAL', await findTemporalBinary());
  const noNews = '$("$REAL_TEMPORAL" server start-dev --help | grep -om1 -e --ui-disable-news-fetch)';
  const binary = script(`${failure}\nexec "$REAL_TEMPORAL" "$@" ${noNews}`);
  await startWorkflow((await use(tempFolder(), { binary })).address, 'job');
});
