import { join } from 'node:path';
import { pythonPrograms } from './install.ts';
import { freePort, startServer } from './process.ts';

/** S3, STS and Secrets Manager. `env` holds the standard variables with which a process reaches them. */
export async function startMoto() {
  const python = join(pythonPrograms('moto', ['moto[server]']), 'python');
  const script = join(import.meta.dirname, 'atomic_moto.py');
  const port = await freePort();
  const { stop } = await startServer(python, [script, '-H', '127.0.0.1', '-p', String(port)], { port });
  const endpoint = `http://127.0.0.1:${port}`;
  const credential = { accessKeyId: 'AKIAMOTO', secretAccessKey: 'moto-secret-key' };
  const env = {
    AWS_ENDPOINT_URL: endpoint,
    AWS_REGION: 'us-east-1',
    AWS_ACCESS_KEY_ID: credential.accessKeyId,
    AWS_SECRET_ACCESS_KEY: credential.secretAccessKey,
  };
  const createBucket = async (name) => {
    const reply = await fetch(`${endpoint}/${name}`, { method: 'PUT' });
    if (!reply.ok) throw new Error(`The bucket ${name} was not created: ${await reply.text()}`);
    return name;
  };
  return { port, endpoint, credential, env, createBucket, stop };
}
