import { join } from 'node:path';
import { expect, test } from 'vitest';
import { printed, root, run, useDemo } from '../support/demo.js';

/** `.ci/install/python.sh` makes it. */
const PYTHON = join(root, '.cache/python/bin/python');

const HARMONY_USER = `
import asyncio, json, sys, time
from importlib.metadata import version
from python_graphql_client import GraphqlClient

def show(name, value):
    print(name, json.dumps(value), flush=True)

def top_queued():
    query = "query ($x: Int!) { topXQueuedWithHighGasPrice(x: $x) { hash gasPrice pool } }"
    return GraphqlClient(endpoint=url).execute(query=query, variables={"x": 1})["data"]["topXQueuedWithHighGasPrice"]

def handle(message):
    show("event", message["data"]["newConfirmedTx"])
    # The demo's queue is empty for a moment after each block.
    while not (queued := top_queued()):
        time.sleep(0.025)
    show("answer", queued[0])

url = sys.argv[1] + "/v1/graphql"
show("version", version("python-graphql-client"))
subscription = "subscription { newConfirmedTx { hash from pool } }"
asyncio.run(GraphqlClient(endpoint=url.replace("http", "ws")).subscribe(query=subscription, handle=handle))
`;

const demo = useDemo();

test("python-graphql-client runs one of harmony's subscriptions and one of its queries", async () => {
  const python = run(PYTHON, '-c', HARMONY_USER, demo.url);
  const shown = async (name) => JSON.parse((await printed(python, new RegExp(`^${name} (.*)`)))[0]);

  expect(await shown('version')).toBe('0.4.3');
  const event = await shown('event');
  expect(await demo.client.tx(event.hash)).toMatchObject(event);
  const answer = await shown('answer');
  expect(answer).toMatchObject({ pool: 'queued', gasPrice: expect.stringMatching(/^[\d.]+ Gwei$/) });
  expect((await demo.client.tx(answer.hash)).queuedFor).not.toBe('0 s');
});

test('the Python example prints entries and outcomes', async () => {
  const example = run(PYTHON, 'examples/subscribe.py', demo.url);
  const [entered, from] = await printed(example, /^PENDING (0x\w+) from (0x\w+)/);
  const [mined] = await printed(example, /^CONFIRMED (0x\w+)/);
  expect(await demo.client.tx(entered)).toMatchObject({ from });
  expect(await demo.client.tx(mined)).toMatchObject({ pool: 'confirmed' });
});
