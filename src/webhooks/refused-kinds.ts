import { kindOf, type Message } from './message.js';

/**
 * The kinds of event that a receiver refuses while it takes others. Without this, a receiver that refuses every PENDING
 * would seem to be down.
 */
export class RefusedKinds {
  /** By kind, the transactions of which it has refused an event since it last took one. No more than are `enough`. */
  private readonly subjects = new Map<string, Set<string>>();
  private readonly refused = new Set<string>();

  constructor(private readonly enough: number) {}

  has(message: Message): boolean {
    return this.refused.has(kindOf(message));
  }

  noteRefusal(message: Message): void {
    const subjects = this.subjects.get(kindOf(message)) ?? new Set();
    this.subjects.set(kindOf(message), subjects);
    if (subjects.size < this.enough) subjects.add(message.subject);
  }

  /** `passed` were refused just before this one was taken. */
  noteDelivery(message: Message, passed: readonly Message[]): void {
    for (const kind of passed.map(kindOf)) if (this.subjects.get(kind)?.size === this.enough) this.refused.add(kind);
    this.subjects.delete(kindOf(message));
    this.refused.delete(kindOf(message));
  }

  clear(): void {
    this.subjects.clear();
    this.refused.clear();
  }
}
