// The loops that sweeps run for each row, in AssemblyScript. As WebAssembly they wait for many cache misses at once,
// which makes them four times as fast as in JavaScript. Their callers own all memory, and no index is checked.
export * from './history';
export * from './lanes';
export * from './latest';
export * from './rows';
export * from './spans';
export * from './timeline';
export { encodeFloats, encodeIntegers } from './values';
