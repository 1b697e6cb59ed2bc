import { describe, expect, it } from 'vitest';
import { mainScript, millrace, start, startMillrace, startWorkerProcess, until } from '../support/cli.js';
import { useTemporal } from '../support/temporal.js';
import { shardedProject, slowFilter } from '../workflows/project.js';

const server = useTemporal();
const jsonLines = (text) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

describe('millrace worker', () => {
  it('is missed by doctor and by a waiting job, then serves health, metrics and JSON logs', async () => {
    const connectors = { files: { type: 'local' }, gone: { type: 'local', path: 'nowhere' } };
    const folder = await shardedProject({ temporal: server.settings(), connectors });
    const doctor = async () =>
      Object.fromEntries(
        JSON.parse((await millrace(folder, 'doctor', '--json')).stdout).checks.map(({ check, ok }) => [check, ok]),
      );
    expect(await doctor()).toEqual({
      temporal: true,
      workers: false,
      home: true,
      'connector files': true,
      'connector gone': false,
    });
    const sync = startMillrace(folder, ['sync', 'labels', '--json']);
    await until(() => sync.output.stderr.includes('No worker is polling'));

    const worker = await startWorkerProcess(folder, 'worker', { MILLRACE_WORKER_PORT: '0' });
    const { workflowId } = JSON.parse((await sync.done).stdout || '{}');
    expect((await doctor()).workers).toBe(true);
    for (const path of ['healthz', 'readyz']) expect((await fetch(`${worker.url}/${path}`)).status).toBe(200);
    await millrace(folder, 'materialize', 'examples', '--start', '2025-01-01', '--end', '2024-01-01');
    const metrics = await (await fetch(`${worker.url}/metrics`)).text();
    expect(metrics).toMatch(/^millrace_rows_total\{activity="commitSync"\} 2000$/m);
    expect(metrics).toMatch(/^millrace_bytes_total\{activity="readSyncSplit"\} [1-9]/m);
    expect(metrics).toMatch(/^millrace_failures_total\{activity="prepareDataset",kind="invalidArgument"\} 1$/m);
    expect(metrics).toMatch(/^millrace_sync_age_seconds\{group="labels@1"\} \d/m);
    worker.child.kill('SIGTERM');
    const { code, stderr } = await worker.done;
    expect(code).toBe(0);
    expect(jsonLines(stderr)).toContainEqual(
      expect.objectContaining({ message: 'Step finished', activityType: 'commitSync', workflowId }),
    );
  });

  it('finishes its running step on SIGTERM, and is not ready meanwhile', async () => {
    const project = await shardedProject({
      temporal: server.settings(),
      worker: {},
      view: { filter: slowFilter(5000) },
    });
    const worker = await startWorkerProcess(project, 'worker', { MILLRACE_WORKER_PORT: '0' });
    const { store } = await server.open({}, { project, temporal: {}, startWorker: false });
    const { job } = await (await store.getFeatureView('examples')).createTrainingData({ wait: false });
    const pending = async () =>
      (await server.environment.client.workflow.getHandle(job.id).describe()).raw.pendingActivities[0];
    // The server counts a step as started before the worker has received it.
    await until(async () =>
      [await pending()].some((step) => step?.activityType.name === 'joinExamples' && step.heartbeatDetails),
    );
    worker.child.kill('SIGTERM');
    await until(async () => (await fetch(`${worker.url}/readyz`)).status === 503);
    expect(jsonLines((await worker.done).stderr)).toContainEqual(
      expect.objectContaining({ message: 'Step finished', activityType: 'joinExamples' }),
    );
    await store.startWorker();
    expect(await job.result()).toMatchObject({ rows: 2000 });
  });
});

it('--help loads neither DuckDB nor Temporal', async () => {
  const { stdout, stderr } = await start(process.execPath, [mainScript, '--help'], {
    env: { NODE_DEBUG: 'module,esm' },
  }).done;
  expect(stdout).toContain('materialize');
  expect(stderr).toContain('dist/cli/main.js');
  expect(stderr).not.toMatch(/@duckdb|@temporalio/);
});
