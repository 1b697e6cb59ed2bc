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

    /** @param workers the cores of each; `rest` are those of the store, Temporal and the command */
    const contender = (name, workers, { inFolder = false, rest = spare.length > 0 ? spare : cores } = {}) => ({
      name,
      expectedRows: labelCount(scale),
      async run(own) {
        await writeProject(own, {
          ...project,
          home: inFolder ? join(own, 'home') : `s3://${lake.bucket}/${crypto.randomUUID()}`,
          temporal: { address: `127.0.0.1:${port}`, taskQueue: crypto.randomUUID() },
          worker: { threads: 1, shardSize: Math.round(120e6 * scale) },
          secrets: { folder: join(folder, 'secrets') },
          connectors: { ...connectors, lake: { ...lake, credentialName: 'lake' } },
        });
        await measureMillrace(own, ['apply']);
        const fleet = await Promise.all(
          workers.map((_cores, index) =>
            startMillrace(own, ['worker'], /worker is ready/, { MILLRACE_SCRATCH: join(own, `scratch-${index}`) }),
          ),
        );
        for (const [index, { pid }] of fleet.entries()) await confine([pid], workers[index]);
        await confine(others, rest);
        const { result, figures } = await measureMillrace(own, ['materialize', 'training']).finally(() =>
          confine(others, cores),
        );
        await Promise.all(fleet.map((worker) => worker.stop()));
        if (inFolder) return { figures, rows: parquetRows(result.splits.all.path) };
        await measureMillrace(own, [
          'read',
          'lake',
          '--path',
          result.splits.all.path,
          '--out',
          join(own, 'rows.parquet'),
        ]);
        return { figures, rows: parquetRows(own) };
      },
    });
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
        timeTarget('two-on-folder', ['one-on-folder'], 0.588),
      ],
    };
  },
};
