import { readdirSync, statSync, writeFileSync } from 'node:fs';
import Module from 'node:module';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { startMillrace } from '../support/cli.js';
import { tempFolder } from '../support/folders.js';

it.skipIf(Module.enableCompileCache)(
  'compiled code is kept, used again, and done without if it is damaged',
  async () => {
    const [project, cache] = [tempFolder({ 'a.csv': 'n\n1\n' }), tempFolder()];
    const read = async (MILLRACE_CACHE = cache) =>
      expect(await startMillrace(project, ['read', 'a.csv', '--json'], { MILLRACE_CACHE }).done).toMatchObject({
        code: 0,
        stdout: '{"n":1}\n',
        stderr: '',
      });
    await read();
    const file = join(cache, 'code', readdirSync(join(cache, 'code'))[0]);
    const { ino } = statSync(file);
    await read();
    expect(statSync(file).ino).toBe(ino);
    writeFileSync(file, 'damaged');
    await read();
    expect(statSync(file).size).toBeGreaterThan(10_000);
    await read(join(project, 'a.csv'));
  },
);
