import type { IncomingMessage } from 'node:http';
import type { GraphQLFormattedError } from 'graphql';
import type { RawData } from 'ws';
import { isRecord } from '../../../common/json.js';
import { type Access, unauthenticated } from '../../access.js';
import { type ApiError, badInput } from '../../errors.js';
import { overJsonLimits } from '../../json-limits.js';
import { type Channel, KEEP_ALIVE, type Session } from '../../stream/channel.js';
import { type OperationId, type OperationParts, Operations, type Replies } from './operations.js';

export const MODERN = 'graphql-transport-ws';
/** The subprotocol of subscriptions-transport-ws and of harmony. It is also what a client that names none gets. */
export const LEGACY = 'graphql-ws';

const MAX_ID_LENGTH = 256;
const MAX_AUTHORIZATION_LENGTH = 4096;

const CLOSE = {
  tooLarge: 1009,
  badRequest: 4400,
  unauthorized: 4401,
  forbidden: 4403,
  initTimeout: 4408,
  idInUse: 4409,
  repeatedInit: 4429,
} as const;

export interface ConnectionParts extends OperationParts {
  readonly access: Access;
}

/** Speaks either subprotocol on one WebSocket. */
export class Connection implements Session, Replies {
  private readonly isLegacy: boolean;
  private readonly operations: Operations;
  private readonly client: string | undefined;
  private readonly headerAdmits: boolean;
  private readonly initTimer: NodeJS.Timeout;
  private readonly keepAliveTimer = setInterval(() => this.keepAlive(), KEEP_ALIVE);
  private isInitialised = false;
  /** From `connection_init`. */
  private authorization: unknown;

  constructor(
    private readonly channel: Channel,
    request: IncomingMessage,
    private readonly parts: ConnectionParts,
  ) {
    const { access, limits } = parts;
    this.isLegacy = channel.subprotocol !== MODERN;
    this.client = request.socket.remoteAddress;
    this.headerAdmits = access.admits(request.headers.authorization);
    const { authorization } = request.headers;
    this.operations = new Operations(parts, channel.outbox, this, () =>
      access.requireAdmin(authorization, this.authorization),
    );
    this.initTimer = setTimeout(
      () => this.channel.close(CLOSE.initTimeout, 'no connection_init in time'),
      limits.initTime,
    );
  }

  openingOf(id: OperationId): string {
    return `{"id":${JSON.stringify(id)},"type":"${this.isLegacy ? 'data' : 'next'}","payload":`;
  }

  answer(id: OperationId, json: string): void {
    this.channel.send(`${this.openingOf(id)}${json}}`);
    this.complete(id);
  }

  fail(id: OperationId, errors: readonly GraphQLFormattedError[]): void {
    this.send({ id, type: 'error', payload: errors });
  }

  explain(error: unknown): string {
    return this.parts.errors.format([error])[0]?.message ?? '';
  }

  release(): void {
    clearTimeout(this.initTimer);
    clearInterval(this.keepAliveTimer);
    this.operations.endAll();
  }

  receive(data: RawData): void {
    const text = data.toString();
    const overLimit = overJsonLimits(text, this.parts.limits);
    if (overLimit === null) this.dispatch(parseMessage(text));
    else this.refuse(CLOSE.tooLarge, overLimit);
  }

  private dispatch({ type, id, payload }: Record<string, unknown>): void {
    const validId = typeof id === 'number' || (typeof id === 'string' && id.length <= MAX_ID_LENGTH) ? id : null;
    if (type === 'connection_init') this.initialise(payload);
    else if (type === (this.isLegacy ? 'start' : 'subscribe') && validId !== null) this.start(validId, payload);
    else if (type === (this.isLegacy ? 'stop' : 'complete') && validId !== null) this.stop(validId);
    else if (type === 'ping') this.send({ type: 'pong', payload: { cursors: this.operations.cursors() } });
    else if (type === 'connection_terminate') this.channel.close(1000, '');
    else if (type !== 'pong') this.refuse(CLOSE.badRequest, badInput('not a message of this subprotocol'));
  }

  private initialise(payload: unknown): void {
    const { Authorization, authorization } = isRecord(payload) ? payload : {};
    if (this.isInitialised && !this.isLegacy) this.channel.close(CLOSE.repeatedInit, 'connection_init came twice');
    else if (!this.headerAdmits && !this.parts.access.admits(Authorization ?? authorization)) {
      this.refuse(CLOSE.forbidden, unauthenticated());
    } else {
      this.isInitialised = true;
      const given = Authorization ?? authorization;
      this.authorization = typeof given === 'string' && given.length <= MAX_AUTHORIZATION_LENGTH ? given : null;
      clearTimeout(this.initTimer);
      this.send({ type: 'connection_ack' });
      if (this.isLegacy) this.keepAlive();
    }
  }

  private start(id: OperationId, payload: unknown): void {
    if (!this.isInitialised) {
      this.refuse(CLOSE.unauthorized, badInput('connection_init must come first'));
      return;
    }
    if (this.operations.has(id) && !this.isLegacy) {
      this.channel.close(CLOSE.idInUse, 'an operation with this id is running');
      return;
    }
    this.operations.end(id);
    const overRate = this.parts.access.overRate(this.client);
    if (overRate === null) this.operations.start(id, payload);
    else this.fail(id, this.parts.errors.format([overRate]));
  }

  private stop(id: OperationId): void {
    if (this.isLegacy && this.operations.has(id)) this.complete(id);
    this.operations.end(id);
  }

  /** python-graphql-client reads a `payload` from this message too. */
  private complete(id: OperationId): void {
    this.send({ id, type: 'complete', payload: this.isLegacy ? null : undefined });
  }

  private keepAlive(): void {
    if (this.isLegacy && this.isInitialised) this.send({ type: 'ka' });
    else this.channel.ping();
  }

  private refuse(code: number, error: ApiError): void {
    if (this.isLegacy) this.send({ type: 'connection_error', payload: this.parts.errors.format([error])[0] });
    this.channel.close(code, `${error.code}: ${error.message}`);
  }

  private send(message: object): void {
    this.channel.send(JSON.stringify(message));
  }
}

function parseMessage(text: string): Record<string, unknown> {
  try {
    const message: unknown = JSON.parse(text);
    return isRecord(message) ? message : {};
  } catch {
    return {};
  }
}
