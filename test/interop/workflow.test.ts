import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';

const workflow = readFileSync('.github/workflows/ci.yml', 'utf8');
const actionlint = (input) => spawnSync('.cache/bin/actionlint', ['-'], { input, encoding: 'utf8' });

test('the GitHub Actions workflow passes actionlint, and calls .ci/run', () => {
  expect(actionlint(workflow)).toMatchObject({ status: 0, stdout: '' });
  expect(parse(workflow).jobs.test.steps.at(-1)).toEqual({ run: 'bash .ci/run' });
});

test('actionlint notices a misspelt input', () => {
  expect(actionlint(workflow.replace('fetch-depth', 'fetch-dept')).stdout).toContain('"fetch-dept" is not defined');
});
