import { type FunctionFragment, Interface, type InterfaceAbi, type Result } from 'ethers/abi';
import { MempoolClient } from './client.js';
import { CLIENT_OPTIONS, type ClientOptions } from './client-options.js';
import type { Urls } from './cluster.js';
import { MempoolError, reasonOf } from './errors.js';
import type { EventStream } from './event-stream.js';
import { checkOptions } from './options.js';
import type { MemPoolTx } from './types.js';

export interface ListenTarget {
  /** The contract, in any letter case. */
  address: string;
  abi: InterfaceAbi;
  /** A name, which matches all of its overloads, or one signature such as `transfer(address,uint256)`. */
  functionName: string;
}

export interface PendingCall {
  args: Result;
  value: bigint;
  /** For types 2 to 4, the fee cap. */
  gasPrice: bigint;
  hash: string;
  from: string;
}

export interface ListenerOptions extends ClientOptions {
  /** Gets what the callback throws, and an error that stops the listener. Without it, they are unhandled rejections. */
  onError?: (error: unknown) => void;
}

interface Watch {
  readonly address: string;
  readonly contract: Interface;
  readonly functions: readonly FunctionFragment[];
  readonly callback: (call: PendingCall) => unknown;
}

/** Calls back with each pending call of one contract function. */
export class MempoolListener {
  readonly #client: MempoolClient;
  readonly #onError: ListenerOptions['onError'];
  #watch: Watch | undefined;
  #stream: EventStream | undefined;

  constructor(urls: Urls, options: ListenerOptions = {}) {
    checkOptions('MempoolListener', options, { ...CLIENT_OPTIONS, onError: true });
    const { onError, ...clientOptions } = options;
    this.#client = new MempoolClient(urls, clientOptions);
    this.#onError = onError;
  }

  /** Resolves once it is listening. It takes the place of an earlier `listen`. */
  async listen(target: ListenTarget, callback: (call: PendingCall) => unknown): Promise<void> {
    checkOptions('listen', target, { address: true, abi: true, functionName: true });
    const { address, abi, functionName } = target;
    if (!/^0x[0-9a-f]{40}$/i.test(address)) throw new MempoolError('BAD_INPUT', `invalid address: ${address}`);
    if (typeof callback !== 'function') throw new MempoolError('BAD_INPUT', 'the callback must be a function');
    const contract = contractOf(abi);
    const functions = functionsOf(contract, functionName);

    this.stopListener();
    this.#watch = { address: address.toLowerCase(), contract, functions, callback };
    await this.restartListener();
  }

  stopListener(): void {
    this.#stream?.close();
    this.#stream = undefined;
  }

  /** Listens again, from now on. A listener that is running mends its own connection, so it is left alone. */
  async restartListener(): Promise<void> {
    const watch = this.#watch;
    if (watch === undefined) return;
    if (this.#stream !== undefined) return this.#stream.ready;

    const filter = { to: [watch.address], selector: watch.functions.map(({ selector }) => selector) };
    const stream = this.#client.events({ filter, kinds: ['PENDING'] });
    const forget = (): void => {
      if (this.#stream === stream) this.#stream = undefined;
    };
    this.#stream = stream;
    try {
      await stream.ready;
    } catch (error) {
      forget();
      throw error;
    }
    this.#relay(stream, watch).finally(forget).catch(this.#onError);
  }

  async #relay(stream: EventStream, watch: Watch): Promise<void> {
    for await (const { tx } of stream) {
      if (this.#stream !== stream) return;
      // Not awaited: a callback that waits for its transaction to be mined must not hold up the next.
      notify(watch, tx).catch(this.#onError);
    }
  }
}

async function notify({ contract, functions, callback }: Watch, tx: MemPoolTx): Promise<void> {
  const called = functions.find(({ selector }) => selector === tx.selector);
  const args = called && argsOf(contract, called, tx.input);
  if (!args) return;
  await callback({ args, value: BigInt(tx.value), gasPrice: BigInt(tx.maxFeePerGas), hash: tx.hash, from: tx.from });
}

/** Anyone can send the right selector with the wrong bytes after it. That is no call of the function, so it is null. */
function argsOf(contract: Interface, called: FunctionFragment, input: string): Result | null {
  try {
    const args = contract.decodeFunctionData(called, input);
    // ethers puts off some errors until the value is read.
    args.toArray(true);
    return args;
  } catch {
    return null;
  }
}

function contractOf(abi: InterfaceAbi): Interface {
  try {
    return Interface.from(abi);
  } catch (error) {
    const isRightKind = typeof abi === 'string' || Array.isArray(abi);
    const reason = isRightKind ? reasonOf(error) : "it must be a list or its JSON, such as an artifact's `abi`";
    throw new MempoolError('BAD_INPUT', `invalid ABI: ${reason}`);
  }
}

function functionsOf(contract: Interface, functionName: string): FunctionFragment[] {
  const wanted = String(functionName).replaceAll(' ', '');
  const functions: FunctionFragment[] = [];
  contract.forEachFunction((fragment) => {
    if (fragment.name === wanted || fragment.format() === wanted) functions.push(fragment);
  });
  if (functions.length === 0) throw new MempoolError('BAD_INPUT', `the ABI has no function ${functionName}`);
  return functions;
}
