import assert from 'node:assert/strict';
import { Entry, isAside, isInView, isOpen, precedes } from '../../src/pool/entry.js';
import { LOCAL } from '../../src/pool/index.js';
import { RIVALS_PER_SLOT } from '../../src/pool/limits.js';

const holders = (sightings) => sightings.filter(({ listed }) => listed !== null).map(({ source }) => source);
const hashes = (states) => [...states].map(({ tx }) => tx.hash).sort();

/** Recounts every index of the pool from its records. */
export function checkInvariants(pool) {
  const records = [...pool.store.records.values()];
  const stubbed = [...pool.store.aside.evicted.values()].filter(({ hasStub }) => hasStub);
  for (const { tx } of stubbed) assert.equal(pool.store.records.get(tx.hash)?.hash, tx.hash, 'it has no stub');
  const entries = [...records.filter((record) => record instanceof Entry), ...stubbed];
  const stubs = records.filter((record) => !(record instanceof Entry));
  checkShelves(pool, entries);
  checkAccounts(pool, entries);
  checkView(pool, entries);
  checkSources(pool, entries, stubs);
}

function checkShelves({ store }, entries) {
  for (const [name, shelf] of Object.entries(store.shelves)) {
    const placed = entries.filter(({ place }) => place === name);
    assert.deepEqual(hashes(shelf.byPrice.ascending()), hashes(placed), `the ${name} shelf`);
    assert.equal(shelf.size, placed.length);
    assert.ok(shelf.size <= shelf.capacity, `${name} is over capacity`);
    assert.equal(shelf.peerCount, placed.filter(({ sponsor }) => sponsor !== null).length);
    for (const { sponsor, state } of placed) {
      const held = holders(state.sightings);
      if (held.length > 0) assert.ok(held.includes(LOCAL) ? sponsor === null : held.includes(sponsor), 'its sponsor');
    }
  }
  for (const [name, aside] of Object.entries(store.aside)) {
    assert.deepEqual(hashes(aside.values()), hashes(entries.filter(({ place }) => place === name)), name);
  }
  assert.deepEqual(
    hashes([...store.dropped.spent.values(), ...store.dropped.unheld.values()]),
    hashes(entries.filter(({ place }) => place === 'dropped')),
  );
  const mined = [...store.chain.heights.values()].flatMap((height) => height.mined);
  assert.deepEqual(hashes(mined), hashes(entries.filter(({ place }) => place === 'confirmed')));
}

function checkAccounts({ store }, entries) {
  assert.deepEqual(hashes([...store.accounts.values()].flatMap((account) => account.entries)), hashes(entries));
  for (const account of store.accounts.values()) {
    assert.ok(account.entries.length > 0, 'an empty account is kept');
    assert.equal(account.touched, null);
    const shown = new Set(account.entries.filter(({ place }) => isInView(place)).map(({ tx }) => tx.nonce));
    let runEnd = account.nextNonce;
    while (shown.has(runEnd)) runEnd++;
    account.entries.forEach((entry, index) => {
      const { nonce } = entry.tx;
      assert.ok(index === 0 || precedes(account.entries[index - 1].tx, entry.tx), 'entries are out of order');
      const slot = account.slot(nonce);
      assert.ok(slot.filter(({ place }) => place !== 'confirmed' && !isAside(place)).length <= RIVALS_PER_SLOT);
      assert.ok(slot.filter(({ place }) => isAside(place)).length <= RIVALS_PER_SLOT);
      if (slot.some(({ place }) => place === 'confirmed')) assert.ok(!isOpen(entry.place), 'a settled slot is open');
      if (!isInView(entry.place) || account.isUsed(nonce)) return;
      assert.equal(entry.inRun, runEnd !== null && nonce < runEnd, `inRun of nonce ${nonce}`);
      if (entry.inRun) assert.equal(entry.place, 'pending');
      const leader = slot.find(({ place }) => isInView(place));
      assert.equal(entry.state.replacedBy?.hash, leader === entry ? undefined : leader.tx.hash);
    });
  }
}

function checkView({ store, view }, entries) {
  for (const entry of entries) {
    const { place, state } = entry;
    const isHeld = holders(state.sightings).length > 0;
    assert.notEqual(place, 'nowhere');
    assert.equal(entry.edited, false);
    assert.equal(
      store.dropChecks.isOrphan(entry),
      isOpen(place) && !isHeld,
      'an orphan is untracked, or a held one is',
    );
    if (place === 'hidden') assert.ok(isHeld, 'nobody holds a hidden entry');
    else if (!isAside(place)) assert.equal(state.status, place);
    assert.equal(state.inclusion !== null, place === 'confirmed');
    assert.equal(state.dropReason !== null, place === 'dropped');
  }
  for (const name of ['pending', 'queued']) {
    const expected = hashes(entries.filter(({ place }) => place === name));
    const leaders = entries.filter(({ place, state }) => place === name && state.replacedBy === null);
    assert.equal(view.leaders(name), leaders.length, `the leaders of ${name}`);
    for (const first of ['longest', 'shortest']) assert.deepEqual(hashes(view.byStay(name, first)), expected);
    for (const order of ['newest', 'oldest', 'highestTip']) {
      assert.deepEqual(hashes([...view.walk(name, order)].map(({ state }) => state)), expected, `${name} by ${order}`);
    }
  }
  for (const to of new Set(entries.map(({ tx }) => tx.to).filter((to) => to !== null))) {
    assert.deepEqual(
      hashes(view.sentTo(to)),
      hashes(entries.filter(({ tx, place }) => tx.to === to && isInView(place))),
    );
  }
}

function checkSources({ store, view }, entries, stubs) {
  const shown = entries.filter(({ place }) => isInView(place)).map(({ state }) => holders(state.sightings));
  const stubbed = stubs.map(({ sightings }) => holders(sightings));
  for (const held of stubbed) assert.ok(held.length > 0, 'nobody holds a stub');
  for (const source of new Set([LOCAL, ...shown.flat(), ...stubbed.flat(), ...store.stubs.bySource.keys()])) {
    const held = shown.filter((sources) => sources.includes(source));
    const { holding, exclusive } = view.countsOf(source);
    assert.deepEqual([holding, exclusive], [held.length, held.filter(({ length }) => length === 1).length]);
    assert.equal(store.stubs.countOf(source), stubbed.filter((sources) => sources.includes(source)).length);
  }
}
