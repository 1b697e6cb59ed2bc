import { join } from 'node:path';
import { cachedFolder, Unavailable } from '../harness/environment.mjs';
import { run, startService } from '../harness/processes.mjs';
import { starter } from '../harness/starters.mjs';

const program = 'github.com/johannesboyne/gofakes3/cmd/gofakes3@v1.2.0';

/**
 * An S3 emulator that takes less processor time from its clients than moto or SeaweedFS.
 * @returns the settings of a connector to an empty bucket, and the emulator's `pid`
 */
export async function startLightS3() {
  const folder = await cachedFolder('gofakes3', program, (GOBIN) =>
    run('go', ['install', program], { env: { GOBIN } }).catch((error) => {
      throw new Unavailable(`Could not install ${program}. It needs Go.\n${error.message}`);
    }),
  );
  const host = `127.0.0.1:${await (await starter('process')).freePort()}`;
  const { pid } = await startService(
    join(folder, 'gofakes3'),
    ['-backend=memory', `-host=${host}`, '-initialbucket=bench'],
    {
      ready: /using port/,
    },
  );
  const credential = { accessKeyId: 'bench', secretAccessKey: 'bench-secret-key' };
  return { type: 's3', bucket: 'bench', region: 'us-east-1', endpoint: `http://${host}`, credential, pid };
}
