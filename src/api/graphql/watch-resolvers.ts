import { formatDuration } from '../../common/formats.js';
import { type FilterInput, InputError, type Optional, readAddress } from '../../events/index.js';
import type { EventKind } from '../../pool/index.js';
import type { WebhookStatus } from '../../webhooks/index.js';
import { limitExceeded } from '../errors.js';
import type { Limits } from '../limits.js';
import type { ApiOptions } from '../options.js';
import { readTime } from './arguments.js';
import type { FieldResolver, FieldResolvers } from './schema/index.js';

interface ListArgs {
  readonly name: string;
  readonly addresses: readonly string[];
}

interface PutArgs {
  readonly name: string;
  readonly url: string;
  readonly filter: Optional<FilterInput>;
  readonly kinds: Optional<readonly EventKind[]>;
  readonly secret: Optional<string>;
}

/** The mutations and listings of watch lists and webhooks. */
export function watchResolvers(
  { lists, webhooks }: Pick<ApiOptions, 'lists' | 'webhooks'>,
  limits: Limits,
): Record<'Query' | 'Mutation', FieldResolvers> {
  const readAddresses = (addresses: readonly string[]): string[] => {
    if (addresses.length > limits.listAddresses) {
      throw limitExceeded(`${addresses.length} addresses are too many for one call`, limits.listAddresses);
    }
    return addresses.map((address, index) => {
      try {
        return readAddress(address);
      } catch (error) {
        throw error instanceof InputError ? new InputError(error.fault, `${error.message} (at index ${index})`) : error;
      }
    });
  };

  const putWebhook = async ({ name, url, filter = null, kinds = null, secret = null }: PutArgs) => {
    const made = await webhooks.put({ name, url, filter, kinds, secret }, limits.filterEntries);
    return { webhook: rowOf(made.webhook), secret: made.secret };
  };

  return {
    Query: {
      lists: forAdmin(() => lists.sync().then(() => lists.sizes())),
      webhooks: forAdmin(async () => (await webhooks.list()).map(rowOf)),
    },
    Mutation: {
      addToList: forAdmin(({ name, addresses }: ListArgs) => lists.add(name, readAddresses(addresses))),
      removeFromList: forAdmin(({ name, addresses }: ListArgs) => lists.remove(name, readAddresses(addresses))),
      deleteList: forAdmin(({ name }: { name: string }) => lists.delete(name)),
      putWebhook: forAdmin(putWebhook),
      rewindWebhook: forAdmin(async ({ name, to }: { name: string; to: string }) =>
        rowOf(await webhooks.rewind(name, readTime('to', to) ?? 0)),
      ),
      deleteWebhook: forAdmin(({ name }: { name: string }) => webhooks.delete(name)),
    },
  };
}

function forAdmin<Args>(resolve: (args: Args) => unknown): FieldResolver<unknown, Args> {
  return (_, args, scope) => {
    scope.caller.requireAdmin();
    return resolve(args);
  };
}

function rowOf({ name, origin, sender, behindBy, problems }: WebhookStatus) {
  const lastError = problems.length === 0 ? null : problems.join(' ');
  return { name, origin, sender, behindBy: behindBy === null ? null : formatDuration(behindBy), lastError };
}
