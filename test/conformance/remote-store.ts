import { randomBytes, randomUUID } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import pMap from 'p-map';
import { describe, expect, onTestFinished, test } from 'vitest';
import { openServices } from '../../activities/services.js';
import { writeAtOnce } from '../../connectors/sink.js';
import { listAll, readBytes } from '../../connectors/stores/transfer.js';
import { resolveSettings } from '../../worker/settings.js';
import { readSource } from '../connectors/reading.js';
import { httpProxy, tcpProxy } from '../servers/proxy.ts';
import { testConnector } from '../support/connectors.ts';
import { tempFolder } from '../support/folders.ts';
import { inWorkspace } from '../support/workspace.ts';

/** A store in a new folder of the connector that `definition` gives. */
export async function newStore(definition) {
  return (await testConnector({ path: randomUUID(), ...definition })).connector.store;
}

/** An HTTP proxy that lasts as long as the test, with the `requests` that it saw. */
export async function watched(port, fault = () => undefined) {
  const requests = [];
  const proxy = await httpProxy(port, (request) => {
    requests.push(request);
    return fault(request);
  });
  onTestFinished(proxy.stop);
  return { port: proxy.port, requests };
}

/** A fault for the first request that matches. `happened` shows that there was one. */
export function firstTime(matches, action) {
  const fault = (request) => {
    if (fault.happened || !matches(request)) return undefined;
    fault.happened = true;
    return action;
  };
  return fault;
}

/**
 * What a store across a network must do besides. `port()` is the server's, `define(port)` gives a connector that goes
 * through that port, and `commits(request)` tells the request that makes a small file appear.
 */
export function remoteStoreConformance(name, { port, define, commits }) {
  const through = async (fault) => {
    const proxy = await watched(port(), fault);
    return { ...proxy, store: await newStore(define(proxy.port)) };
  };
  const bytes = Buffer.from('content');

  describe(`${name} across a network`, () => {
    test('outlasts throttling and dropped connections in every call', async () => {
      let faults = [];
      const { store } = await through(() => faults.pop());
      const troubled = async (given, call) => {
        faults = given;
        const result = await call();
        expect(faults).toEqual([]);
        return result;
      };
      expect(await troubled([503, 429, 'cut'], () => store.put('a', bytes, { ifAbsent: true }))).toBe(true);
      await troubled([503], () => store.copy('a', 'b'));
      await troubled(['cut'], () => store.delete('a'));
      expect(await troubled([429], () => readBytes(store, 'b'))).toEqual(bytes);
      expect(await troubled(['cut'], () => listAll(store, ''))).toEqual([await troubled([503], () => store.stat('b'))]);
    });

    test('ends as unavailable when the trouble lasts', async () => {
      const calls = [503, 'cut'].map(async (fault) => {
        const { store } = await through(() => fault);
        for (const call of [store.stat('f'), store.get('f'), store.put('f', bytes)].map((made) =>
          made.catch((error) => error),
        )) {
          expect(await call).toMatchObject({ kind: 'unavailable', message: expect.stringContaining(store.url('f')) });
        }
      });
      await Promise.all(calls);
    });

    test('fails at the first refusal', async () => {
      const { store, requests } = await through(() => 403);
      await expect(store.get('f')).rejects.toMatchObject({ kind: 'denied' });
      expect(requests).toHaveLength(1);
    });

    test('knows a conditional write that won, though its reply was lost', async () => {
      const fault = firstTime(commits, 'lose');
      const { store } = await through(fault);
      expect(await store.put('lock', bytes, { ifAbsent: true })).toBe(true);
      expect(fault.happened).toBe(true);
      expect(await listAll(store, '')).toMatchObject([{ path: 'lock', size: bytes.length }]);
    });

    test('knows a conditional write that lost to the same bytes, though its reply was lost', async () => {
      let fault = () => undefined;
      const { store } = await through((request) => fault(request));
      await store.put('lock', bytes);
      fault = firstTime(commits, 'lose');
      expect(await store.put('lock', bytes, { ifAbsent: true })).toBe(false);
      expect(fault.happened).toBe(true);
    });

    test('resumes a download that is cut, unless the file has changed', async () => {
      const proxy = await tcpProxy(port());
      onTestFinished(proxy.stop);
      const store = await newStore(define(proxy.port));
      const content = randomBytes(3 * 2 ** 20);
      await store.put('f', content);
      proxy.cutAfter(300_000);
      expect((await readBytes(store, 'f')).equals(content)).toBe(true);
      proxy.cutAfter(300_000);
      const range = { start: 5, end: 2 ** 21 };
      expect((await buffer(await store.get('f', { range }))).equals(content.subarray(range.start, range.end))).toBe(
        true,
      );

      proxy.cutAfter(2 ** 21);
      const begun = await store.get('f');
      await (await newStore(define(port()))).put(store.url('f'), randomBytes(content.length));
      await expect(buffer(begun)).rejects.toMatchObject({ kind: 'sourceChanged' });
    });

    test('gives each file its own bytes when uploads overlap, follow each other and are repeated', async () => {
      const fault = firstTime(commits, 503);
      const { store } = await through(fault);
      const contents = [3, 2, 1.5, 2.5, 1].map((mebibytes) => randomBytes(mebibytes * 2 ** 20));
      const folder = tempFolder({ ...contents });
      const upload = (_content, name) => store.put(`${name}`, { file: `${folder}/${name}` });
      await pMap(contents, upload, { concurrency: 2 });
      expect(fault.happened).toBe(true);
      for (const [name, content] of contents.entries())
        expect((await readBytes(store, `${name}`)).equals(content)).toBe(true);
    });

    test('takes full URLs, inside its folder and beyond', async () => {
      const [store, other] = [await newStore(define(port())), await newStore(define(port()))];
      expect(store.resolve(`${store.url('a')}/./b/`)).toBe('a/b');
      expect(() => store.resolve('ftp://host/a')).toThrow(/outside/);
      const beyond = store.resolve(other.url('in/a b'));
      await store.put(beyond, bytes);
      await store.copy(beyond, 'mine');
      expect([await readBytes(other, 'in/a b'), await readBytes(store, 'mine')]).toEqual([bytes, bytes]);
      expect(await listAll(store, store.resolve(other.url('in/')))).toMatchObject([{ path: beyond }]);
    });

    test('gives back the rows that were written to it', async () => {
      const { sink, source } = await testConnector({ ...define(port()), path: randomUUID() });
      const relation = "SELECT 9007199254740993 AS id, 'it''s' AS name";
      await inWorkspace(async (work) => {
        const write = { id: randomUUID(), columns: await work.db.columns(relation) };
        await writeAtOnce(await sink({ path: 'my rows', format: 'parquet' }), write, [{ relation }], work);
      });
      expect((await readSource(await source({ path: 'my rows/*.parquet' }))).rows).toEqual([
        ['9007199254740993', "it's"],
      ]);
    });

    test("is a home, reached through the project's connector", async () => {
      const definition = { ...define(port()), path: 'elsewhere' };
      const folder = await newStore(define(port()));
      const settings = resolveSettings(tempFolder(), { home: `${folder.url('home')}/` });
      const connector = { name: 'files', type: 'local', path: '/data' };
      const { home, catalog } = await openServices(settings, { lake: definition, files: connector });
      await catalog.connectors.put(connector);
      expect(await (await openServices(settings, { lake: definition })).catalog.connectors.get('files')).toEqual(
        connector,
      );
      const path = 'catalog/connectors/files/1.json';
      expect(await listAll(home, 'catalog/connectors')).toMatchObject([{ path }]);
      expect(await folder.stat(`home/${path}`)).toBeDefined();
    });
  });
}
