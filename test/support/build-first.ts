import { execFileSync } from 'node:child_process';

const build = () => {
  execFileSync(process.execPath, ['--import', 'tsx', 'scripts/build.ts'], { stdio: 'inherit' });
};

/** Child processes and worker threads run dist/, so every run of the tests builds it first, also in watch mode. */
export default function setup(project) {
  build();
  project.onTestsRerun(() => {
    try {
      build();
    } catch {
      console.error('The build failed, so dist/ may be out of date.');
    }
  });
}
