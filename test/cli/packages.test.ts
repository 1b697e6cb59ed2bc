import { existsSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import protobuf from 'protobufjs/light.js';
import { describe, expect, it } from 'vitest';
import { lazyRoot } from '../../cli/packages/lazy-protocol.js';
import { splitProtocol } from '../../scripts/protocol.mjs';
import { startMillrace, startWorkerProcess, until } from '../support/cli.js';
import { tempFolder } from '../support/folders.js';

it('compiled code is kept, used again, and done without if it is damaged', async () => {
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
});

it('a standing worker keeps its compiled code, though it changes a flag of V8', async () => {
  const MILLRACE_CACHE = tempFolder();
  const code = join(MILLRACE_CACHE, 'code');
  const { child, done } = await startWorkerProcess(tempFolder({ 'millrace.yaml': '{}' }), 'dev', { MILLRACE_CACHE });
  await until(() => existsSync(code));
  child.kill('SIGTERM');
  await done;
  expect(statSync(join(code, readdirSync(code)[0])).size).toBeGreaterThan(10_000);
});

describe("the bundled SDK's protocol", () => {
  const require = createRequire(import.meta.url);
  const stock = require(join(require.resolve('@temporalio/proto'), '../json-module.js')).resolveAll();
  const [skeleton, contents] = JSON.parse(JSON.stringify(splitProtocol(stock)));

  /** The library generates a message's codecs as text, which with its fields' types and defaults is all that they do. */
  const workings = (type) => ({
    codecs: ['encode', 'decode', 'fromObject', 'toObject', 'ctor'].map((name) => String(type[name])),
    fields: type.fieldsArray.map((field) => [field.name, field.resolvedType?.fullName, field.defaultValue]),
    oneofs: type.oneofsArray.map(({ name, oneof }) => [name, oneof]),
  });

  it('codes every message as the SDK does', () => {
    const root = lazyRoot(skeleton, contents);
    const names = Object.keys(contents);
    expect(names.length).toBeGreaterThan(600);
    for (const name of names) {
      expect(workings(root.lookupType(name).setup()), name).toEqual(workings(stock.lookupType(name).setup()));
    }
  });

  it('makes the same calls', async () => {
    const name = 'temporal.api.workflowservice.v1.WorkflowService';
    const [ours, theirs] = [lazyRoot(skeleton, contents), stock].map((root) =>
      root.lookupService(name).create((_method, request, answer) => answer(null, request)),
    );
    expect(Object.keys(ours)).toEqual(Object.keys(theirs));
    expect(ours).toBeInstanceOf(protobuf.rpc.Service);
    // The first field of both the request and the response is a text.
    expect((await ours.startWorkflowExecution({ namespace: 'echo' })).runId).toBe('echo');
  });
});
