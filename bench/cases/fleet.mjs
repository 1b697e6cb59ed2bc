import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { allowedCores, confine } from '../harness/cores.mjs';
import { Unavailable } from '../harness/environment.mjs';
import { measureMillrace, startMillrace, temporalBinary, writeProject } from '../harness/millrace.mjs';
import { startService } from '../harness/processes.mjs';
import { parquetRows } from '../harness/rows.mjs';
import { starter } from '../harness/starters.mjs';
import { timeTarget } from '../harness/targets.mjs';
import { startLightS3 } from '../workloads/light-s3.mjs';
import { labelCount, pointInTimeData, pointInTimeProject } from '../workloads/point-in-time.mjs';

export default {
  title: 'the point-in-time join on one and on two single-threaded workers that share a home',
  async prepare({ scale, folder }) {
    const cores = await allowedCores();
    const [first, second, ...spare] = cores;
    if (second === undefined) throw new Unavailable('It needs two cores.');
    const { credential, pid: storePid, ...lake } = await startLightS3();
    const port = await (await starter('process')).freePort();
    const flags = [
      '--headless',
      '--ip=127.0.0.1',
      `--port=${port}`,
      '--dynamic-config-value=frontend.enableServerVersionCheck=false',
    ];
    const server = await startService(await temporalBinary(), ['server', 'start-dev', ...flags], { ready: /Metrics/ });
    await mkdir(join(folder, 'secrets'));
    await writeFile(join(folder, 'secrets/lake.json'), JSON.stringify(credential));
    const { connectors, ...project } = pointInTimeProject(await pointInTimeData(scale));

    const others = [storePid, server.pid, process.pid];

    /** Its workers stand through all runs, as a fleet's do. @returns its project */
    const startFleet = async (name, workers, inFolder) => {
      const own = join(folder, name);
      await mkdir(own);
      await writeProject(own, {
        ...project,
        home: inFolder ? join(own, 'home') : `s3://${lake.bucket}/${name}`,
        temporal: { address: `127.0.0.1:${port}`, taskQueue: name },
        worker: { threads: 1, shardSize: Math.round(120e6 * scale) },
        secrets: { folder: join(folder, 'secrets') },
        connectors: { ...connectors, lake: { ...lake, credentialName: 'lake' } },
      });
      await measureMillrace(own, ['apply']);
      for (const [index, allowed] of workers.entries()) {
        const env = { MILLRACE_SCRATCH: join(own, `scratch-${index}`) };
        await confine([(await startMillrace(own, ['worker'], /worker is ready/, env)).pid], allowed);
      }
      return own;
    };

    /** @param workers the cores of each; `rest` are those of the store, Temporal and the command */
    const contender = (name, workers, { inFolder = false, rest = spare.length > 0 ? spare : cores } = {}) => {
      let own;
      const run = async (trial) => {
        own ??= await startFleet(name, workers, inFolder);
        await confine(others, rest);
        const { result, figures } = await measureMillrace(own, ['materialize', 'training']).finally(() =>
          confine(others, cores),
        );
        const { path } = result.splits.all;
        if (inFolder) return { figures, rows: parquetRows(path) };
        await measureMillrace(own, ['read', 'lake', '--path', path, '--out', join(trial, 'rows.parquet')]);
        return { figures, rows: parquetRows(trial) };
      };
      return { name, expectedRows: labelCount(scale), run };
    };
    return {
      // `threads: 1` binds only DuckDB. Uploads and garbage collection would still take a second core, were one free.
      contenders: [
        contender('one-worker', [[first]]),
        contender('two-workers', [[first], [second]]),
        contender('all-on-one-core', [[first]], { rest: [first] }),
        contender('one-on-two-cores', [[first, second]]),
        contender('one-on-folder', [[first]], { inFolder: true }),
        contender('two-on-folder', [[first], [second]], { inFolder: true }),
      ],
      targets: [
        timeTarget('two-workers', ['one-worker'], 0.588),
        timeTarget('two-workers', ['all-on-one-core'], 0.588),
        timeTarget('two-on-folder', ['one-on-folder'], 0.588),
      ],
    };
  },
};
