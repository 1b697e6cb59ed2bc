import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { CachedScript } from './packages/cached-script.js';

const busyBytes = 64 * 2 ** 20;
const checkMilliseconds = 250;
const tightPercent = 50;
const roomyPercent = 300;

let currentPercent: number | undefined;
let quietPercent: number | undefined;

/**
 * On a large machine V8 lets the heap grow to four times what is alive before it collects, so a long read would hold
 * hundreds of megabytes of garbage. This waits until there is some, as a changed flag voids all compiled code in caches.
 */
export function limitHeapGrowth(): void {
  setInterval(() => {
    const percent = getHeapStatistics().used_heap_size < busyBytes ? quietPercent : tightPercent;
    if (percent === undefined || percent === currentPercent) return;
    CachedScript.saveAll();
    setFlagsFromString(`--heap-growing-percent=${percent}`);
    currentPercent = percent;
  }, checkMilliseconds).unref();
}

/**
 * For a worker that stands. V8 leaves a small, quiet heap almost no room and counts downloads' buffers against it, so it
 * would collect the whole heap every few megabytes of a download.
 */
export function giveSmallHeapRoom(): void {
  quietPercent = roomyPercent;
}
