import { formatTime } from '../common/formats.js';
import { kinds, parseEntry } from '../config/index.js';
import { adminCommand, type Call } from './admin.js';
import { DEFINITION_FLAGS } from './admin-flags.js';
import { readSelection } from './filter-flags.js';
import { showAction } from './show.js';

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d))?$/i;

const target: kinds.Kind<string> = {
  allowed: 'an http or https URL, with its scheme',
  parse: (text) => (/^https?:\/\//i.test(text) && URL.canParse(text) ? text : undefined),
  mask: () => '…',
};

const pastTime: kinds.Kind<string> = {
  allowed: 'a time with its zone such as 2026-01-31T09:30:00Z, a UTC day, or a time ago such as 90m, 2h or 1d',
  parse(text) {
    // A bare number could be seconds ago, or a Unix time.
    const ago = /\d$/.test(text) ? undefined : kinds.longDuration.parse(text.replace(/^-|\s+ago$/, ''));
    if (ago !== undefined) return formatTime(Date.now() - ago);
    const day = ISO_TIME.exec(text)?.[1];
    const time = Date.parse(text);
    // Date.parse takes 30 February for a day in March.
    return day === undefined || Number.isNaN(time) || !formatTime(Date.parse(day)).startsWith(day)
      ? undefined
      : formatTime(time);
  },
};

export const webhook = adminCommand('webhook', [
  { names: ['add', 'put', 'create', 'set', 'update'], takes: 'NAME URL', flags: DEFINITION_FLAGS, run: add },
  {
    names: ['remove', 'delete', 'rm', 'del'],
    takes: 'NAME',
    async run({ client, name, signal }) {
      const wasThere = await client.deleteWebhook(name, { signal });
      return [wasThere ? `Removed the webhook ${name}.` : `There was no webhook named ${name}.`];
    },
  },
  {
    names: ['rewind', 'replay'],
    takes: 'NAME TIME',
    async run({ client, name, operand, signal }) {
      const to = parseEntry({ key: 'The time', value: operand, origin: 'to rewind to' }, pastTime);
      await client.rewindWebhook(name, to, { signal });
      return [`The webhook ${name} sends its events again from ${to}.`];
    },
  },
  showAction('webhook', ({ client, signal }) => client.webhooks({ signal }), {
    NAME: ({ name }) => name,
    ORIGIN: ({ origin }) => origin,
    SENDER: ({ sender }) => sender ?? '-',
    BEHIND: ({ behindBy }) => behindBy ?? '-',
    ERROR: ({ lastError }) => lastError ?? '-',
  }),
]);

/** Standard output gets only a secret that the node made, so that a script can keep it. */
async function add({ client, name, operand, flags, environment, stderr, signal }: Call): Promise<string[]> {
  const url = parseEntry({ key: 'The URL', value: operand, origin: 'of the webhook' }, target);
  const selection = readSelection(flags);
  const given = flags.one('secret', kinds.token) ?? (environment.WEBHOOK_SECRET?.trim() || undefined);
  const { secret } = await client.putWebhook(name, url, { ...selection, secret: given, signal });

  const isFiltered = Object.values(selection.filter).some((condition) => condition !== undefined);
  const told = isFiltered ? 'the transactions that match' : 'every transaction';
  stderr.write(`The webhook ${name} tells ${new URL(url).origin} of ${told}.\n`);
  if (secret !== null) stderr.write('This is its secret, which is never shown again:\n');
  else if (given === undefined) stderr.write('It keeps the secret that it had. To change that, give --secret.\n');
  return secret === null ? [] : [secret];
}
