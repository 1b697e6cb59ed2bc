import { join } from 'node:path';
import { CreateBucketCommand, S3Client } from '@aws-sdk/client-s3';
import { condaPrograms } from './install.ts';
import { freePort, startServer } from './process.ts';

/** MinIO, with its data in `folder` and one empty bucket. Unlike moto, it checks each request's signature. */
export async function startMinio(folder, bucket) {
  const program = join(condaPrograms('minio', ['minio-server=2025.01']), 'minio');
  const port = await freePort();
  const endpoint = `http://127.0.0.1:${port}`;
  const credential = { accessKeyId: 'tester', secretAccessKey: 'minio-secret-key' };
  const env = {
    MINIO_ROOT_USER: credential.accessKeyId,
    MINIO_ROOT_PASSWORD: credential.secretAccessKey,
    MINIO_BROWSER: 'off',
    MINIO_UPDATE: 'off',
  };
  const client = new S3Client({ endpoint, region: 'us-east-1', credentials: { ...credential }, forcePathStyle: true });
  const flags = ['--quiet', `--address=127.0.0.1:${port}`, `--certs-dir=${folder}/certificates`];
  const ready = () => client.send(new CreateBucketCommand({ Bucket: bucket }));
  const { stop } = await startServer(program, ['server', ...flags, join(folder, 'data')], { port, env, ready });
  return { port, endpoint, credential, stop };
}
