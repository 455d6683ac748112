"""Prints transactions as they enter the pool and as they are mined, until Ctrl-C.

    pip install -r examples/requirements.txt
    python examples/subscribe.py [URL]
"""

import asyncio
import os
import sys

from python_graphql_client import GraphqlClient

SUBSCRIPTION = """
subscription {
  txEvents(kinds: [PENDING, CONFIRMED]) { kind tx { hash from gasPrice } }
}
"""


def show(message):
    if "errors" in message or "data" not in message:
        sys.exit(f"The node refused the subscription: {message}")
    event = message["data"]["txEvents"]
    tx = event["tx"]
    print(f"{event['kind']} {tx['hash']} from {tx['from']} at {tx['gasPrice']}", flush=True)


url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:7000"
token = os.environ.get("API_TOKEN")
headers = {"Authorization": f"Bearer {token}"} if token else {}
client = GraphqlClient(endpoint=url.rstrip("/").replace("http", "ws", 1) + "/v1/graphql", headers=headers)

try:
    asyncio.run(client.subscribe(query=SUBSCRIPTION, handle=show))
except KeyboardInterrupt:
    pass
