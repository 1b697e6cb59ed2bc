import { defineConfig } from 'vitest/config';

const project = (name, include, exclude = []) => ({
  test: { name, include, exclude, setupFiles: ['test/support/offline.ts'], testTimeout: 120_000, hookTimeout: 600_000 },
});

// These wait for whole processes or move much data, which is too slow for every edit.
const slow = [
  'test/arrow/files.test.ts',
  'test/connectors/one-pass.test.ts',
  'test/copy/copy.test.ts',
  'test/join/sweep.test.ts',
  'test/report/columns.test.ts',
  'test/training/repeat.test.ts',
  'test/embedded/*.test.ts',
  'test/worker/*.test.ts',
  'test/cli/{commands,embedded-jobs}.test.ts',
  'test/sync/sync.test.ts',
  'test/workflows/crash.test.ts',
];

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      project('core', ['test/**/*.test.ts'], ['test/package/**', 'test/services/**', 'test/chaos/**', ...slow]),
      // Each file installs, starts and stops the servers that it needs.
      project('services', ['test/services/**/*.test.ts', ...slow]),
      project('chaos', ['test/chaos/**/*.test.ts']),
      // Installs from the npm registry.
      project('package', ['test/package/**/*.test.ts']),
    ],
  },
});
