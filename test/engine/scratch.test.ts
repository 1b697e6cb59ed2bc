import { readdirSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { MockActivityEnvironment } from '@temporalio/testing';
import { describe, expect, it } from 'vitest';
import { Meter } from '../../activities/meter.js';
import { activity } from '../../activities/step.js';
import { Engine } from '../../engine/engine.js';
import { digest } from '../support/datasets.js';
import { tempFolder } from '../support/folders.js';
import { build } from '../training/build.js';

const tooMuch = { kind: 'outOfResources', message: expect.stringMatching(/scratchLimit allows \(10 MB\)\. Raise it/) };

function limited(more = {}) {
  const scratch = tempFolder();
  return { scratch, engine: new Engine({ threads: 2, scratch, scratchLimit: '10MB', ...more }) };
}

async function hold(work, megabytes, milliseconds) {
  writeFileSync(work.scratchPath(), Buffer.alloc(megabytes * 1e6));
  return await sleep(milliseconds, megabytes, { signal: work.signal });
}

describe('worker.scratchLimit', () => {
  it('stops the piece of work that holds the most, and no other', async () => {
    const { engine, scratch } = limited();
    const large = engine.work({ peers: 2 }, (work) => hold(work, 7, 60_000)).catch((error) => error);
    const small = engine.work({ peers: 2 }, async (work) => {
      await hold(work, 4, 0);
      await large;
      return await hold(work, 5, 400);
    });
    expect([await large, await small]).toMatchObject([tooMuch, 5]);
    expect(readdirSync(scratch)).toEqual([]);
  });

  it.each([
    ['spills', false],
    ['spills in a child process', true],
  ])('counts what DuckDB %s', async (_name, sweeps) => {
    const { engine, scratch } = limited({ threads: 1, memoryLimit: '50MB' });
    const sql = 'CREATE TEMP TABLE spilled AS SELECT hash(i) AS a, hash(-i) AS b FROM range(200000000) t(i)';
    await expect(engine.work({ sweeps }, ({ db }) => db.run(sql))).rejects.toMatchObject(tooMuch);
    expect(readdirSync(scratch)).toEqual([]);
    expect(await engine.work({ sweeps }, ({ db }) => db.numbers('SELECT 7'))).toEqual([7]);
  });

  it('has a step that was crowded out run again alone, once', async () => {
    const services = { engine: limited().engine, meter: new Meter() };
    const threadsOf = { crowded: [], huge: [] };
    const stop = new AbortController();
    const step = activity(services, ({ work }, { name, megabytes }) =>
      work({ peers: 2 }, async (workspace) => {
        const [threads] = await workspace.db.numbers("SELECT current_setting('threads')");
        threadsOf[name].push(threads);
        const isFine = threads === 2 && megabytes < 10;
        return await hold(workspace, megabytes, isFine ? 400 : 60_000).finally(() => stop.abort());
      }),
    );
    const run = (input) => new MockActivityEnvironment().run(step, input);
    const other = services.engine.work({ peers: 2, signal: stop.signal }, (work) => hold(work, 4, 60_000));
    other.catch(() => {});
    expect(await run({ name: 'crowded', megabytes: 7 })).toBe(7);
    await expect(run({ name: 'huge', megabytes: 11 })).rejects.toMatchObject({
      type: 'outOfResources',
      nonRetryable: true,
    });
    expect(threadsOf).toEqual({ crowded: [1, 2], huge: [1, 2] });
  });

  it.each([
    ['swept', 1],
    ['by SQL', 1e12],
  ])('has a join whose output would not fit cut finer: %s', async (_name, sweepRows) => {
    const ts = "TIMESTAMP '2024-01-01' + to_seconds(i) AS ts";
    const values = Array.from({ length: 8 }, (_none, n) => `hash(i, ${n})::DOUBLE AS v${n}`);
    const groups = {
      root: { sql: `SELECT i AS id, ${ts} FROM range(600000) t(i)`, eventTime: 'ts' },
      events: { sql: `SELECT i AS id, ${ts}, ${values} FROM range(600000) t(i)`, eventTime: 'ts' },
    };
    const within = (scratchLimit) =>
      build(groups, { joins: [{ group: 'events' }] }, {}, { threads: 1, sweepRows, scratchLimit });
    const [free, tight] = [await within(undefined), await within('32MB')];
    const filesOf = ({ dataset }) => dataset.manifest.splits.all.files.map(({ size }) => size);
    expect(Math.max(...filesOf(free))).toBeGreaterThan(32e6);
    expect(Math.max(...filesOf(tight))).toBeLessThan(16e6);
    expect(await digest(tight)).toEqual(await digest(free));
  });
});
