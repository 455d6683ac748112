import { STATUS_CODES } from 'node:http';
import type { ApiError } from './errors.js';

/** The text of a refusal, for a socket whose request reaches no route. */
export function rawResponse(status: number, body: object): string {
  const json = JSON.stringify(body);
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    'Connection: close',
    'Access-Control-Allow-Origin: *',
    'Content-Type: application/json',
    `Content-Length: ${Buffer.byteLength(json)}`,
  ];
  return `${head.join('\r\n')}\r\n\r\n${json}`;
}

export function errorBody({ code, message }: ApiError): object {
  return { errors: [{ message, extensions: { code } }] };
}
