import { setTimeout } from 'node:timers/promises';
import {
  type AddressLists,
  type FilterInput,
  InputError,
  type Interest,
  publicKindOf,
  readFilter,
} from '../events/index.js';
import type { EventKind } from '../pool/index.js';
import { hostOf, RefusedTargetError, type TargetGuard } from './target-guard.js';

const MAX_URL_LENGTH = 2048;
/** A name that takes longer to look up is judged when it is first connected to. */
const LOOK_UP_TIME = 2000;

/** Which events a webhook gets. It is stored as JSON, in format 1. */
export interface Selection {
  readonly filter: FilterInput | null;
  readonly kinds: readonly EventKind[] | null;
}

/** Throws `InputError`, as it does if the list is gone. */
export function interestOf({ filter, kinds }: Selection, lists: AddressLists, maxEntries = Infinity): Interest {
  return {
    filter: readFilter(filter, maxEntries, lists),
    wants: (event) => kinds?.includes(publicKindOf(event)) ?? true,
    wantsReceipts: true,
    reportsGaps: true,
  };
}

/** An empty list matches nothing, and nobody would notice that such a webhook is silent. */
export function refuseEmpty({ filter, kinds }: Selection): void {
  for (const [name, value] of Object.entries({ ...filter, kinds })) {
    if (Array.isArray(value) && value.length === 0) {
      throw new InputError('malformed', `bad argument: ${name} is empty, so the webhook would never send anything`);
    }
  }
}

/** No error quotes the URL, since its path may be a secret. */
export async function readUrl(text: string, guard: TargetGuard): Promise<string> {
  const refuse = (why: string) => new InputError('malformed', `bad argument: the webhook's URL ${why}`);
  if (text.length > MAX_URL_LENGTH) throw refuse(`has more than ${MAX_URL_LENGTH} characters`);
  if (!/^https?:\/\/[^/\s]\S*$/i.test(text.trim()) || !URL.canParse(text)) {
    throw refuse('must be a whole http or https URL, such as https://example.com');
  }
  const url = new URL(text);
  if (!isDecodable(`${url.username}:${url.password}`))
    throw refuse('has a % in its user or password that must be written %25');
  const judged = guard.addressesOf(hostOf(url)).then(
    () => null,
    (error: unknown) => (error instanceof RefusedTargetError ? error : null),
  );
  const refusal = await Promise.race([judged, setTimeout(LOOK_UP_TIME, null, { ref: false })]);
  if (refusal !== null) throw refuse(`is refused: ${refusal.message}`);
  return url.href;
}

function isDecodable(text: string): boolean {
  try {
    decodeURIComponent(text);
    return true;
  } catch {
    return false;
  }
}
