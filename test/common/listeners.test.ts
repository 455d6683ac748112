import { describe, expect, it } from 'vitest';
import { Events } from '../../src/events/index.js';
import { LOCAL } from '../../src/pool/index.js';
import { Rig, tx } from '../pool/rig.js';

const [a0, a1] = [tx('a', 0), tx('a', 1)];
const fault = new Error('a faulty listener');

/** Each gives a way to hear lists of events. */
const TELLERS = {
  'the pool': (rig) => (listener) => rig.pool.subscribe(({ events }) => events.length > 0 && listener(events)),
  'the event log': (rig, options) => {
    const events = new Events({ pool: rig.pool, ...options });
    return (listener) => events.subscribe(listener);
  },
};

describe.each(Object.entries(TELLERS))('a listener of %s that throws', (_, tellerOf) => {
  function setUp(options) {
    const rig = new Rig(options);
    const subscribe = tellerOf(rig, options);
    const heard = [];
    subscribe(() => {
      if (!rig.pool.holds(LOCAL, a1.hash)) rig.hold(LOCAL, a1);
      throw fault;
    });
    subscribe((events) => heard.push(...events.map(({ state }) => state.tx.name)));
    return { rig, heard };
  }

  it('is reported, and costs neither later listeners nor the caller anything', () => {
    const reported = [];
    const { rig, heard } = setUp({ onListenerError: (error) => reported.push(error) });
    rig.hold(LOCAL, a0);
    expect(heard).toEqual(['a0@10', 'a1@10']);
    expect(reported).toEqual([fault, fault]);
  });

  it('reaches the caller after all have been told, if nobody takes reports', () => {
    const { rig, heard } = setUp({});
    expect(() => rig.hold(LOCAL, a0)).toThrow(fault);
    expect(heard).toEqual(['a0@10', 'a1@10']);
  });
});
