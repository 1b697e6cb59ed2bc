import { getHeapStatistics, setFlagsFromString } from 'node:v8';

const busyBytes = 64 * 2 ** 20;
const checkMilliseconds = 250;

/**
 * On a large machine V8 lets the heap grow to four times what is alive before it collects, so a long read would hold
 * hundreds of megabytes of garbage. This waits until there is some, as a changed flag voids all compiled code in caches.
 */
export function limitHeapGrowth(): void {
  const timer = setInterval(() => {
    if (getHeapStatistics().used_heap_size < busyBytes) return;
    clearInterval(timer);
    setFlagsFromString('--heap-growing-percent=50');
  }, checkMilliseconds).unref();
}
