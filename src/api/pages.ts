import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import fastifyStatic from '@fastify/static';
import type { FastifyPluginAsync } from 'fastify';

// Resolves to the same folder from src/ and from dist/.
const BUILT = new URL('../../dist/web/', import.meta.url);

const PAGES = { '/': 'dashboard.html', '/v1/graphql-playground': 'playground.html' };

/** Nothing inline and nothing from another host. The nonce admits only the style element that GraphiQL's dialogs add. */
function contentSecurityPolicy(styleNonce: string): string {
  return [
    "default-src 'none'",
    "script-src 'self'",
    `style-src 'self' 'nonce-${styleNonce}'`,
    "img-src 'self'",
    "font-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; ');
}

/** Serves the dashboard and the playground. They hold no data, so they need no token; the API that they call does. */
export const pages: FastifyPluginAsync = async (app) => {
  app.addHook('onRequest', async (_request, reply) => {
    reply.headers({ 'x-content-type-options': 'nosniff', 'referrer-policy': 'no-referrer' });
  });

  await app.register(fastifyStatic, {
    root: fileURLToPath(new URL('assets/', BUILT)),
    prefix: '/assets/',
    index: false,
    preCompressed: true,
    decorateReply: false,
  });

  for (const [path, file] of Object.entries(PAGES)) {
    app.get(path, async (_request, reply) => {
      const html = await readFile(new URL(file, BUILT), 'utf8');
      const styleNonce = randomBytes(16).toString('base64url');
      reply.type('text/html; charset=utf-8');
      reply.headers({ 'content-security-policy': contentSecurityPolicy(styleNonce), 'cache-control': 'no-store' });
      return html.replace('%STYLE_NONCE%', styleNonce);
    });
  }
};
