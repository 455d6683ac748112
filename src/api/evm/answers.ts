import { LRUCache } from 'lru-cache';

/** On an idle chain the head stays, while time passes and deadlines with it. */
const KEPT_FOR = 30_000;

/** Answers by a key that names the head. Those who ask at once share the work. A failure is not kept. */
export class Answers<T> {
  private readonly kept: LRUCache<string, Promise<T>>;

  constructor(max: number) {
    this.kept = new LRUCache({ max, ttl: KEPT_FOR });
  }

  get(key: string, ask: () => Promise<T>): Promise<T> {
    const kept = this.kept.get(key);
    if (kept !== undefined) return kept;
    const answer = ask();
    this.kept.set(key, answer);
    answer.catch(() => this.kept.peek(key) === answer && this.kept.delete(key));
    return answer;
  }
}
