import { afterEach, beforeEach, expect, it, vi } from 'vitest';

const v8 = vi.hoisted(() => ({ megabytes: 0, events: [] }));
vi.mock('node:v8', () => ({
  getHeapStatistics: () => ({ used_heap_size: v8.megabytes * 2 ** 20 }),
  setFlagsFromString: (flag) => v8.events.push(Number(flag.split('=')[1])),
}));
vi.mock('../../cli/packages/cached-script.js', () => ({ CachedScript: { saveAll: () => v8.events.push('saved') } }));

beforeEach(() => {
  vi.useFakeTimers();
  vi.resetModules();
  v8.events = [];
});
afterEach(() => vi.useRealTimers());

function useHeap(...sizes) {
  for (const megabytes of sizes) {
    v8.megabytes = megabytes;
    vi.advanceTimersByTime(1000);
  }
}

it('a command changes no flag until its heap is large, and first saves its compiled code', async () => {
  (await import('../../cli/heap-growth.js')).limitHeapGrowth();
  useHeap(30, 60);
  expect(v8.events).toEqual([]);
  useHeap(70, 30, 200);
  expect(v8.events).toEqual(['saved', 50]);
});

it("a standing worker's heap has room only while it is small", async () => {
  const { limitHeapGrowth, giveSmallHeapRoom } = await import('../../cli/heap-growth.js');
  limitHeapGrowth();
  giveSmallHeapRoom();
  useHeap(30, 60, 70, 200, 30);
  expect(v8.events).toEqual(['saved', 300, 'saved', 50, 'saved', 300]);
});
