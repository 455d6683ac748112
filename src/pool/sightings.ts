import { SIGHTINGS_PER_TX } from './limits.js';
import { type Holding, type Listing, LOCAL, type Sighting, type SourceId, type TxState } from './types.js';

// A list of sightings is never changed, since past events share it. These return the same list if there is no change.

export type Sightings = readonly Sighting[];

export const NO_SIGHTINGS: Sightings = [];

export function holdingOf(sightings: Sightings, source: SourceId): Sighting | undefined {
  return sightings.find((sighting) => sighting.source === source && sighting.listed !== null);
}

/** How our own Ethereum node lists it, or null if that does not hold it. */
export function localListingOf({ sightings }: TxState): Listing | null {
  return holdingOf(sightings, LOCAL)?.listed ?? null;
}

export function isHeld(sightings: Sightings): boolean {
  return sightings.some((sighting) => sighting.listed !== null);
}

export function withHolding(sightings: Sightings, source: SourceId, { listed, firstSeenAt }: Holding): Sightings {
  const index = sightings.findIndex((sighting) => sighting.source === source);
  const known = index < 0 ? undefined : sightings[index];
  if (known === undefined) return withRoom(sightings).concat([{ source, at: firstSeenAt, listed }]);
  const saysNothingNew = known.listed === listed || (listed === 'unknown' && known.listed !== null);
  return saysNothingNew ? sightings : sightings.with(index, { source, at: Math.min(known.at, firstSeenAt), listed });
}

export function withoutHolding(sightings: Sightings, source: SourceId): Sightings {
  const held = holdingOf(sightings, source);
  return held === undefined ? sightings : sightings.with(sightings.indexOf(held), { ...held, listed: null });
}

export function earliestOf(sightings: Sightings): Sighting | undefined {
  let earliest = sightings[0];
  for (const sighting of sightings) if (earliest === undefined || sighting.at < earliest.at) earliest = sighting;
  return earliest;
}

function withRoom(sightings: Sightings): Sightings {
  if (sightings.length < SIGHTINGS_PER_TX) return sightings;
  const withdrawn = sightings.findIndex((sighting) => sighting.listed === null);
  return withdrawn < 0 ? sightings : sightings.toSpliced(withdrawn, 1);
}
