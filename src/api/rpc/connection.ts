import type { IncomingMessage } from 'node:http';
import type { RawData } from 'ws';
import { MEMBER_HEADER } from '../../common/mesh-source.js';
import { type Channel, KEEP_ALIVE, type Session } from '../stream/channel.js';
import type { Dispatcher } from './dispatcher.js';
import type { ErrorMapper } from './errors.js';
import type { Caller } from './scope.js';
import { Subscriber, type SubscriberParts } from './subscriber.js';

export interface ConnectionParts extends SubscriberParts {
  readonly dispatcher: Dispatcher;
  readonly errors: ErrorMapper;
}

/** Speaks JSON-RPC on one WebSocket. Answers go out as they are ready, in any order. */
export class Connection implements Session {
  private readonly subscriber: Subscriber;
  private readonly caller: Caller;
  private readonly keepAliveTimer = setInterval(() => this.channel.ping(), KEEP_ALIVE);
  private isGone = false;

  constructor(
    private readonly channel: Channel,
    request: IncomingMessage,
    private readonly parts: ConnectionParts,
  ) {
    this.subscriber = new Subscriber(channel, parts);
    this.caller = {
      address: request.socket.remoteAddress,
      isMember: MEMBER_HEADER in request.headers,
      isGone: () => this.isGone,
      socket: this.subscriber,
    };
  }

  receive(data: RawData): void {
    void this.answer(data.toString());
  }

  explain(error: unknown): string {
    return this.parts.errors.map(error).message;
  }

  release(): void {
    this.isGone = true;
    clearInterval(this.keepAliveTimer);
    this.subscriber.endAll();
  }

  private async answer(text: string): Promise<void> {
    const { json, end } = await this.parts.dispatcher.answer(text, this.caller);
    if (typeof json === 'string') this.channel.send(json);
    else if (json !== null) await this.channel.sendLong(json);
    end();
  }
}
