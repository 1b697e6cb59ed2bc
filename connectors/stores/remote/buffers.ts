const unitBytes = 2 ** 23;
const leastReusedBytes = 2 ** 20;
// Weak, so that a process that has stopped uploading gets the memory back.
const spare = new Set<WeakRef<Buffer>>();

/**
 * Lends `use` that many bytes, with whatever they held before. Fresh buffers would cost a page fault for every 4 KiB,
 * and V8 a full collection for every 64 MiB.
 */
export async function withBuffer<Result>(size: number, use: (bytes: Buffer) => Promise<Result>): Promise<Result> {
  if (size < leastReusedBytes) return await use(Buffer.allocUnsafe(size));
  const buffer = takeSpare(size) ?? Buffer.allocUnsafeSlow(Math.ceil(size / unitBytes) * unitBytes);
  const result = await use(buffer.subarray(0, size));
  // Not after a failure: a socket may still be sending it.
  spare.add(new WeakRef(buffer));
  return result;
}

function takeSpare(size: number): Buffer | undefined {
  for (const reference of spare) {
    const buffer = reference.deref();
    if (buffer && buffer.length < size) continue;
    spare.delete(reference);
    if (buffer) return buffer;
  }
  return undefined;
}
