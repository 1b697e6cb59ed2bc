import { execFileSync } from 'node:child_process';
import { describe, expect, it, vi } from 'vitest';
import { Engine } from '../../engine/engine.js';
import { isRunning } from '../../engine/processes.js';

const engine = new Engine({ threads: 1, memoryLimit: '200MB' });
const endless = 'SELECT count(*) FROM range(100000000000000) t(i) WHERE hash(i) = 1';
const pidOf = ({ db }) => db.child.process.pid;

describe('a database for sweeping', () => {
  it('serves the next piece of work from the same process, with nothing left in it', async () => {
    const once = () =>
      engine.work({ sweeps: true }, async (work) => {
        await work.db.run('CREATE TEMP TABLE left_behind AS SELECT 1');
        return pidOf(work);
      });
    const first = await once();
    expect([await once(), first === process.pid]).toEqual([first, false]);
  });

  it('keeps the kind of an error, and goes on after it', async () => {
    await engine.work({ sweeps: true }, async ({ db }) => {
      await expect(db.run("SELECT 'x'::INTEGER")).rejects.toMatchObject({ kind: 'badData' });
      expect(await db.numbers("SELECT 'NaN'::DOUBLE, 2")).toEqual([Number.NaN, 2]);
    });
  });

  it('ends its process when the work is cancelled', async () => {
    let pid;
    const controller = new AbortController();
    const working = engine.work({ sweeps: true, signal: controller.signal }, async (work) => {
      await work.db.run('SELECT 1');
      pid = pidOf(work);
      setTimeout(() => controller.abort(), 50);
      await work.db.run(endless);
    });
    await expect(working).rejects.toMatchObject({ kind: 'cancelled' });
    expect(isRunning(pid)).toBe(false);
  });

  it('says so when its process is killed, and starts another for the next work', async () => {
    const working = engine.work({ sweeps: true }, async (work) => {
      setTimeout(() => process.kill(pidOf(work), 'SIGKILL'), 300);
      await work.db.run(endless);
    });
    await expect(working).rejects.toThrow(/ended before it was done \(SIGKILL\).*memoryLimit/);
    expect(await engine.work({ sweeps: true }, ({ db }) => db.count('FROM range(3)'))).toBe(3);
  });

  it('ends in the middle of a query when its worker is killed', async () => {
    const worker = `
      const child = require('node:child_process').fork('dist/engine/sweep/program.js', { execArgv: [], serialization: 'advanced', stdio: 'ignore' });
      child.send({ call: 'open', given: [{ threads: 1, memoryBytes: 1e8, spillPrefix: 'unused' }] });
      child.send({ call: 'run', given: [${JSON.stringify(endless)}] });
      child.on('message', ({ progress }) => {
        if (progress === undefined) return;
        require('node:fs').writeSync(1, String(child.pid));
        process.kill(process.pid, 'SIGKILL');
      });`;
    let pid;
    try {
      execFileSync(process.execPath, ['-e', worker]);
    } catch ({ stdout }) {
      pid = Number(stdout);
    }
    expect(pid).toBeGreaterThan(0);
    await vi.waitFor(() => expect(isRunning(pid)).toBe(false), 20_000);
  });
});
