import { createHmac, randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { hexlify, Transaction, toQuantity, ZeroAddress, ZeroHash } from 'ethers';

export interface EngineBlock {
  payload: { blockHash: string; timestamp: string; transactions: string[] };
  requests: string[];
}

interface Status {
  status: string;
}

/** Plays the consensus client of one geth. */
export class Engine {
  constructor(
    private readonly port: number,
    private readonly secret: Buffer,
  ) {}

  /** A block on `parent` from geth's pool, which nobody follows yet. It has what geth puts in it in `fillingTime`. */
  async build(
    parent: EngineBlock,
    finalized: EngineBlock,
    fillingTime: number,
    time = Date.now(),
  ): Promise<EngineBlock> {
    const payloadId = await this.choose(parent, finalized, {
      timestamp: toQuantity(Math.max(Number(parent.payload.timestamp) + 1, Math.floor(time / 1000))),
      prevRandao: hexlify(randomBytes(32)),
      suggestedFeeRecipient: ZeroAddress,
      withdrawals: [],
      parentBeaconBlockRoot: ZeroHash,
    });
    await sleep(fillingTime);
    type Built = { executionPayload: EngineBlock['payload']; executionRequests: string[] };
    const { executionPayload, executionRequests } = await this.call<Built>('getPayloadV5', payloadId);
    return { payload: executionPayload, requests: executionRequests };
  }

  /** Hands geth a block, and leaves its head where it is. */
  async receive({ payload, requests }: EngineBlock): Promise<void> {
    const blobTxs = payload.transactions.filter((raw) => raw.startsWith('0x03'));
    const blobHashes = blobTxs.flatMap((raw) => Transaction.from(raw).blobVersionedHashes);
    expectValid(await this.call<Status>('newPayloadV4', payload, blobHashes, ZeroHash, requests));
  }

  /** Makes `head` geth's head. With `attributes` it begins to build on it, and the result names that work. */
  async choose(head: EngineBlock, finalized: EngineBlock, attributes: object | null = null): Promise<unknown> {
    const finalizedBlockHash = finalized.payload.blockHash;
    const state = { headBlockHash: head.payload.blockHash, safeBlockHash: finalizedBlockHash, finalizedBlockHash };
    const reply = await this.call<{ payloadStatus: Status; payloadId: unknown }>(
      'forkchoiceUpdatedV3',
      state,
      attributes,
    );
    expectValid(reply.payloadStatus);
    return reply.payloadId;
  }

  private async call<Result>(name: string, ...params: unknown[]): Promise<Result> {
    const response = await fetch(`http://127.0.0.1:${this.port}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', authorization: `Bearer ${this.token()}` },
      body: JSON.stringify({ jsonrpc: '2.0', id: 1, method: `engine_${name}`, params }),
    });
    const { result, error }: { result: Result; error?: unknown } = JSON.parse(await response.text());
    if (error) throw new Error(`engine_${name} failed: ${JSON.stringify(error)}`);
    return result;
  }

  private token(): string {
    const parts = [{ typ: 'JWT', alg: 'HS256' }, { iat: Math.floor(Date.now() / 1000) }];
    const claims = parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
    return `${claims}.${createHmac('sha256', this.secret).update(claims).digest('base64url')}`;
  }
}

function expectValid(reply: Status): void {
  if (reply.status !== 'VALID') throw new Error(`geth does not take a block: ${JSON.stringify(reply)}`);
}
