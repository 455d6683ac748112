import { STATUS_CODES } from 'node:http';
import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';

// Fastify's own answers repeat the path, which may hold the token, and clients write error bodies to their logs.

export function answerNotFound({ method }: FastifyRequest, reply: FastifyReply): void {
  reply
    .code(404)
    .send({ message: `There is no route for ${method} at this path`, error: 'Not Found', statusCode: 404 });
}

export function answerUnreadablePath({ code, statusCode = 400 }: FastifyError, _: unknown, reply: FastifyReply): void {
  const message =
    code === 'FST_ERR_BAD_URL'
      ? 'The path has a % that begins no valid escape. Write a percent sign as %25'
      : 'The path cannot be routed';
  reply.code(statusCode).send({ message, error: STATUS_CODES[statusCode], code, statusCode });
}
