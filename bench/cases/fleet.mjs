import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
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
    const { credential, ...lake } = await startLightS3();
    const port = await (await starter('process')).freePort();
    const flags = [
      '--headless',
      '--ip=127.0.0.1',
      `--port=${port}`,
      '--dynamic-config-value=frontend.enableServerVersionCheck=false',
    ];
    await startService(await temporalBinary(), ['server', 'start-dev', ...flags], { ready: /Metrics/ });
    await mkdir(join(folder, 'secrets'));
    await writeFile(join(folder, 'secrets/lake.json'), JSON.stringify(credential));
    const { connectors, ...project } = pointInTimeProject(await pointInTimeData(scale));

    const contender = (name, workers, inFolder) => ({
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
          Array.from({ length: workers }, (_unused, index) =>
            startMillrace(own, ['worker'], /worker is ready/, { MILLRACE_SCRATCH: join(own, `scratch-${index}`) }),
          ),
        );
        const { result, figures } = await measureMillrace(own, ['materialize', 'training'], { worker: fleet[0] });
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
      // The S3 emulator shares the cores with the workers, which a shared folder does not.
      contenders: [
        contender('one-worker', 1),
        contender('two-workers', 2),
        contender('one-on-folder', 1, true),
        contender('two-on-folder', 2, true),
      ],
      targets: [
        timeTarget('two-workers', ['one-worker'], 0.588),
        timeTarget('two-on-folder', ['one-on-folder'], 0.588),
      ],
    };
  },
};
