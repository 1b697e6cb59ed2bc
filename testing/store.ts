import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import pMap from 'p-map';
import { beforeEach, describe, expect, test } from 'vitest';
import type { GetOptions, Store } from '../connectors/stores/store.js';
import { listAll, readBytes } from '../connectors/stores/transfer.js';
import { tempFolder } from './folders.js';
import type { Awaitable } from './workspace.js';

/** What every `Store` must do. `open` gives an empty one, whose listings come `pageSize` files at a time. */
export function storeConformance(
  name: string,
  open: () => Awaitable<Store>,
  { pageSize = 1000 }: { pageSize?: number } = {},
): void {
  describe(`${name} as a store`, () => {
    let store: Store;
    beforeEach(async () => {
      store = await open();
    });
    const put = (path: string, content = path, options?: { ifAbsent: boolean }): Promise<boolean> =>
      store.put(path, Buffer.from(content), options);
    const read = async (path: string, options?: GetOptions): Promise<string> => text(await store.get(path, options));
    const paths = async (folder = ''): Promise<string[]> => (await listAll(store, folder)).map(({ path }) => path);

    const names = ['plain', 'a b/c\'d"e', 'x*[1]?.csv', '100%25 #+&', '50%/k=a+b;c', 'né/日本', 'a..b/..c'];
    test.each(names)('keeps, copies and deletes %s', async (path) => {
      expect(await put(store.resolve(path))).toBe(true);
      expect(await read(path)).toBe(path);
      expect(await listAll(store, '')).toEqual([await store.stat(path)]);
      expect(await store.stat(path)).toMatchObject({ path, size: Buffer.byteLength(path) });
      await store.copy(path, `${path}2/${path}`);
      await store.delete(path);
      expect(await paths(`${path}2`)).toEqual([`${path}2/${path}`]);
      expect(await read(`${path}2/${path}`)).toBe(path);
      await store.delete(`${path}2`);
      expect(await paths()).toEqual([]);
    });

    test('keeps empty and binary files', async () => {
      for (const bytes of [Buffer.alloc(0), Buffer.from([0, 255, 13, 10])]) {
        await store.put('f', bytes);
        expect(await readBytes(store, 'f')).toEqual(bytes);
      }
    });

    test('refuses a path that leads outside', () => {
      for (const path of ['..', '../x', 'a/../../x']) expect(() => store.resolve(path)).toThrow(/outside/);
    });

    test('takes a folder or a missing file for no file', async () => {
      await put('folder/f');
      for (const path of ['folder', 'missing', 'folder/f/below']) {
        expect(await store.stat(path)).toBeUndefined();
        await expect(read(path)).rejects.toMatchObject({ kind: 'notFound' });
      }
      await expect(store.copy('missing', 'to')).rejects.toMatchObject({ kind: 'notFound' });
    });

    test('lists a folder, and not its namesakes', async () => {
      for (const path of ['a/1', 'a/b/2', 'ab/3']) await put(path);
      expect(await paths('a')).toEqual(['a/1', 'a/b/2']);
      expect(await paths('missing')).toEqual([]);
      expect(await paths('a/1')).toEqual([]);
      const shallow: string[] = [];
      for await (const { path } of store.list('a', { shallow: true })) shallow.push(path);
      expect(shallow).toEqual(['a/1']);
    });

    test('lists and deletes more than one page', async () => {
      const many = Array.from({ length: pageSize + 1 }, (_, index) => `many/${index}`);
      await pMap(many, (path) => put(path), { concurrency: 16 });
      expect(await paths('many')).toEqual(many.toSorted());
      await store.delete('many');
      expect(await paths()).toEqual([]);
    });

    test('reads a range', async () => {
      await put('f', '0123456789');
      expect(await read('f', { range: { start: 2, end: 5 } })).toBe('234');
      expect(await read('f', { range: { start: 2, end: 2 } })).toBe('');
      expect(await read('f', { range: { start: 0, end: 1 } })).toBe('0');
      expect(await read('f', { range: { start: 8, end: 50 } })).toBe('89');
      expect(await read('f', { range: { start: 20, end: 50 } })).toBe('');
    });

    test('notices a change that keeps the size', async () => {
      await put('f', 'one');
      const version = (await store.stat('f'))?.version;
      expect(await read('f', { version })).toBe('one');
      await put('f', 'two');
      await expect(read('f', { version })).rejects.toMatchObject({ kind: 'sourceChanged' });
    });

    test('lets exactly one conditional writer win', async () => {
      const won = await Promise.all(Array.from({ length: 16 }, (_, n) => put('lock', String(n), { ifAbsent: true })));
      expect(won.filter(Boolean)).toHaveLength(1);
      expect(await read('lock')).toBe(String(won.indexOf(true)));
      expect(await paths()).toEqual(['lock']);
    });

    test('never shows part of a file', async () => {
      const contents = ['a', 'b'].map((letter) => letter.repeat(2 ** 20));
      await put('f', contents[0]);
      const writing = Promise.all(contents.flatMap((content) => [put('f', content), put('f', content)]));
      for (let round = 0; round < 8; round++) {
        expect(contents.includes(await read('f'))).toBe(true);
        expect(await paths()).toEqual(['f']);
      }
      await writing;
    });

    test('uploads and copies, leaving the original alone', async () => {
      const file = join(tempFolder({ up: 'first' }), 'up');
      await store.put('a', { file });
      await put('to/b', 'old');
      await store.copy('a', 'to/b');
      await store.copy('a', 'to/b');
      await put('a', 'second');
      expect([readFileSync(file, 'utf8'), await read('to/b'), await read('a')]).toEqual(['first', 'first', 'second']);
    });

    test('keeps a file of several parts, and refuses a missing one', async () => {
      const bytes = randomBytes(33 * 2 ** 20 + 1);
      const folder = tempFolder({ big: bytes });
      expect(await store.put('big', { file: join(folder, 'big') }, { ifAbsent: true })).toBe(true);
      expect((await readBytes(store, 'big'))?.equals(bytes)).toBe(true);
      await expect(store.put('none', { file: join(folder, 'none') })).rejects.toMatchObject({ kind: 'notFound' });
      expect(await paths()).toEqual(['big']);
    });

    test('deletes a file, a folder, or nothing', async () => {
      for (const path of ['a/1', 'a/b/2', 'ab/3', 'f']) await put(path);
      for (const path of ['a', 'f', 'missing', 'ab/3/below']) await store.delete(path);
      expect(await paths()).toEqual(['ab/3']);
    });
  });
}
