const MIB = 2 ** 20;

/** Times are in milliseconds. docs/webhooks.md says what happens at each. */
export const LIMITS = {
  /** Requests to one receiver at once. 500 a second to one that takes 50 ms need 25. */
  inFlight: 64,
  answerTime: 15_000,
  /** What one outbox holds. Later events wait in the log. */
  outboxMessages: 10_000,
  outboxBytes: 32 * MIB,
  /** What one commit adds. */
  batchMessages: 256,
  batchBytes: MIB,
  /** The least time from one commit to the next. */
  commitPeriod: 50,

  firstRetry: 5000,
  longestRetry: 60_000,
  /** For a message that fails while others get through. */
  longestRetryOfRefused: 600_000,
  longestRetryAfter: 3_600_000,
  /** After this many transactions have failed in a row, the receiver counts as down and is only probed. */
  failuresOfOutage: 8,
  probePeriod: 3000,
  /** After this many refusals in a row, or this many failures of any kind, a later event of its transaction is tried. */
  refusalsToPass: 5,
  failuresToPass: 16,

  leaseTime: 10_000,
  renewPeriod: 2000,
  /** How often the store is asked for webhooks that have no sender. */
  surveyPeriod: 1000,
  /** A node that is unhealthy for this long lets the others send. */
  unfitTime: 3000,
  /** A node whose receipts are overdue offers its webhooks to the others this often. */
  stepAsidePeriod: 300_000,
  /** How long the nodes pass a cursor that they refuse among them, and how long each then leaves it to the others. */
  refusedTime: 20_000,
  refusedPause: 5000,
  /** A loss stays among the problems for this long. */
  lossShownFor: 3_600_000,
  /** For requests under way, when a sender stops. */
  stopTime: 500,
};

export type Limits = Readonly<typeof LIMITS>;
