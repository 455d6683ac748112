import { SECRET } from './receiver.js';

export const ADMIN_TOKEN = 'the-token-of-the-admin';
export const WITH_WEBHOOKS = { AdminToken: ADMIN_TOKEN, WebhookAllow: '127.0.0.1' };

const WEBHOOK = '{ name origin sender behindBy lastError }';

/** The mutations and listings at `target.url`. An error throws, with its code before its message. */
export function adminOf(target, token = ADMIN_TOKEN) {
  const ask = async (query, variables = {}) => {
    const response = await fetch(`${target.url}/v1/graphql`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) },
      body: JSON.stringify({ query, variables }),
    });
    const { data, errors } = await response.json();
    if (errors) throw new Error(`${errors[0].extensions.code}: ${errors[0].message}`);
    return Object.values(data)[0];
  };
  const change = (field) => (name, addresses) =>
    ask(
      `mutation ($name: String!, $addresses: [String!]!) { ${field}(name: $name, addresses: $addresses) { name size } }`,
      { name, addresses },
    );
  return {
    ask,
    add: change('addToList'),
    remove: change('removeFromList'),
    lists: () => ask('{ lists { name size } }'),
    webhooks: () => ask(`{ webhooks ${WEBHOOK} }`),
    put: (name, url, options = {}) =>
      ask(
        `mutation ($name: String!, $url: String!, $filter: TxFilter, $kinds: [EventKind!], $secret: String) {
          putWebhook(name: $name, url: $url, filter: $filter, kinds: $kinds, secret: $secret) { secret webhook ${WEBHOOK} }
        }`,
        { name, url, secret: SECRET, ...options },
      ),
    rewind: (name, to) =>
      ask(`mutation { rewindWebhook(name: "${name}", to: "${new Date(to).toISOString()}") ${WEBHOOK} }`),
  };
}
