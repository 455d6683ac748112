export const HISTORY = `
extend type Query {
  "Every kept event of one transaction, oldest first."
  eventsOf("The transaction's hash." hash: String!): [TxEvent!]!
  "Kept events, newest first. A page may be short, or empty, and still have a \`next\`."
  history(
    "Whose events to list. Without it, all are."
    filter: TxFilter
    "Which kinds of event to list. Without it, all are."
    kinds: [EventKind!]
    "The earliest \`at\`, as an ISO 8601 time such as \`2025-01-31T12:00:00Z\`."
    since: String
    "The latest \`at\`."
    until: String
    "The most events to return."
    first: Int = 100
    "The \`next\` of the page before. Another node takes it too, and may repeat events, so discard repeats by \`id\`."
    after: String
  ): EventPage!
}

"One page of \`history\`."
type EventPage {
  "The events."
  items: [TxEvent!]!
  "Pass this as \`after\` for the following page. Null on the last."
  next: String
  "The time from which this node has every event."
  keptSince: String!
}`;
