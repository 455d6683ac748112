/** The next `count` events of a stream, which stays open. */
export async function take(stream, count) {
  const events = [];
  while (events.length < count) {
    const { done, value } = await stream.next();
    if (done) throw new Error(`the stream ended after ${events.length} of ${count} events`);
    events.push(value);
  }
  return events;
}
