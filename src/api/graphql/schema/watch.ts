export const WATCH = `
extend type Query {
  "The watch lists, by name. It needs \`AdminToken\`."
  lists: [WatchList!]!
  "The webhooks, by name. It needs \`AdminToken\`."
  webhooks: [Webhook!]!
}

"Changes to watch lists and webhooks. All need \`AdminToken\`, and all are safe to repeat."
type Mutation {
  "Adds addresses to a list, and creates the list if need be. If one of them is bad, none is added."
  addToList(
    "The list's name: up to 64 letters, digits, dots, dashes and underscores."
    name: String!
    "Up to 50,000 addresses, in any letter case."
    addresses: [String!]!
  ): WatchList!
  "Removes addresses from a list. A transaction that was already known for one of them still gets its outcome."
  removeFromList("The list's name." name: String!, "Up to 50,000 addresses." addresses: [String!]!): WatchList!
  "Deletes a list. Its subscriptions end with \`NOT_FOUND\`, and its webhooks wait for it. False if there was no such list."
  deleteList("The list's name." name: String!): Boolean!
  "Creates or changes a webhook. A new one starts at the present, and a changed one keeps its place."
  putWebhook(
    "The webhook's name: up to 64 letters, digits, dots, dashes and underscores."
    name: String!
    "The http or https URL to post to."
    url: String!
    "Which transactions to tell of. Without it, all are."
    filter: TxFilter
    "Which kinds of event to send. Without it, all are."
    kinds: [EventKind!]
    "\`whsec_\` and the base64 of 24 to 64 bytes. Without it, a new webhook gets a random one and a changed one keeps its own."
    secret: String
  ): PutWebhookResult!
  "Sends a webhook's events again from a time on, as its filter now judges them."
  rewindWebhook("The webhook's name." name: String!, "An ISO 8601 time." to: String!): Webhook!
  "Deletes a webhook, with the events that it has not delivered. False if there was no such webhook."
  deleteWebhook("The webhook's name." name: String!): Boolean!
}

"A named set of addresses, for the \`list\` of a filter."
type WatchList {
  "Its name."
  name: String!
  "How many addresses it has."
  size: Int!
}

"The answer to \`putWebhook\`."
type PutWebhookResult {
  "The webhook as it now stands."
  webhook: Webhook!
  "The secret, if this call made it. It is never shown again."
  secret: String
}

"A server that is told of events."
type Webhook {
  "Its name."
  name: String!
  "The scheme, host and port of its URL. The rest may be a secret, and is never shown."
  origin: String!
  "The name of the node that sends for it. Null while none does."
  sender: String
  "The age of the oldest event that is still to be delivered, as a duration such as \`1m10s\`. Null if there is none."
  behindBy: String
  "Why deliveries are failing or held up. Null while they are not."
  lastError: String
}`;
