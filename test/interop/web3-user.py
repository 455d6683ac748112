"""web3.py's part in json-rpc-libraries.ts. It takes a URL, and prints what it found as JSON."""

import asyncio
import json
import sys
import time

from web3 import AsyncWeb3, HTTPProvider, Web3, WebSocketProvider


def over_http(url):
    w3 = Web3(HTTPProvider(url))
    assert w3.is_connected(show_traceback=True)
    pending = w3.eth.filter("pending")
    seen = []
    while len(seen) < 2:
        seen += pending.get_new_entries()
        time.sleep(0.05)
    assert w3.eth.uninstall_filter(pending.filter_id)
    return w3.eth.chain_id, w3.eth.get_transaction(seen[0]), w3.eth.wait_for_transaction_receipt(seen[0])


async def over_websocket(url):
    async with AsyncWeb3(WebSocketProvider(url)) as w3:
        assert await w3.is_connected(show_traceback=True)
        subscription = await w3.eth.subscribe("newPendingTransactions")
        seen = []
        async for message in w3.socket.process_subscriptions():
            seen.append(message["result"])
            if len(seen) == 2:
                break
        assert await w3.eth.unsubscribe(subscription)
        tx = await w3.eth.get_transaction(seen[0])
        return await w3.eth.chain_id, tx, await w3.eth.wait_for_transaction_receipt(seen[0])


url = sys.argv[1]
chain_id, tx, receipt = asyncio.run(over_websocket(url)) if url.startswith("ws") else over_http(url)
print(json.dumps({"chainId": chain_id, "tx": json.loads(Web3.to_json(tx)), "minedIn": receipt.blockHash.to_0x_hex()}))
