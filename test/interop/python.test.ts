import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Child } from '../../scripts/devnet/index.js';
import { MempoolClient } from '../../src/client/index.js';
import { root, runExample, useDemo } from '../client/demo.js';

/** `.ci/install/python.sh` makes it. */
const PYTHON = join(root, '.cache/python/bin/python');

const HARMONY_USER = `
import asyncio, json, sys
from importlib.metadata import version
from python_graphql_client import GraphqlClient

def show(name, value):
    print(name, json.dumps(value), flush=True)

def handle(message):
    show("event", message["data"]["newConfirmedTx"])
    query = "query ($x: Int!) { topXQueuedWithHighGasPrice(x: $x) { hash gasPrice pool } }"
    for tx in GraphqlClient(endpoint=url).execute(query=query, variables={"x": 1})["data"]["topXQueuedWithHighGasPrice"]:
        show("answer", tx)

url = sys.argv[1] + "/v1/graphql"
show("version", version("python-graphql-client"))
subscription = "subscription { newConfirmedTx { hash from pool } }"
asyncio.run(GraphqlClient(endpoint=url.replace("http", "ws")).subscribe(query=subscription, handle=handle))
`;

const demo = useDemo();
const lookUp = (hash) => new MempoolClient(demo.url).tx(hash);

test("python-graphql-client runs one of harmony's subscriptions and one of its queries", async () => {
  const python = new Child('python', PYTHON, ['-c', HARMONY_USER, demo.url]);
  onTestFinished(() => python.stop());
  const shown = (name) =>
    python.waitFor((line) => (line.startsWith(`${name} `) ? JSON.parse(line.slice(name.length)) : undefined));

  expect(await shown('version')).toBe('0.4.3');
  const event = await shown('event');
  expect(await lookUp(event.hash)).toMatchObject(event);
  const answer = await shown('answer');
  expect(answer).toMatchObject({ pool: 'queued', gasPrice: expect.stringMatching(/^[\d.]+ Gwei$/) });
  expect((await lookUp(answer.hash)).queuedFor).not.toBe('0 s');
});

test('the Python example prints entries and outcomes', async () => {
  const example = runExample(PYTHON, 'subscribe.py', demo.url);
  const [entered, from] = await example.printed(/^PENDING (0x\w+) from (0x\w+)/);
  const [mined] = await example.printed(/^CONFIRMED (0x\w+)/);
  expect(await lookUp(entered)).toMatchObject({ from });
  expect(await lookUp(mined)).toMatchObject({ pool: 'confirmed' });
});
