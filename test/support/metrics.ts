/** Prometheus's text as an object, with keys such as `events_total{kind="PENDING"}`. Peer ids are left out of them. */
export function parseMetrics(text) {
  const series = [...text.matchAll(/^(?:mempool_mesh_)?(\w.*) (\S+)$/gm)];
  return Object.fromEntries(series.map(([, name, value]) => [name.replace(/,source_id="\w+"/, ''), Number(value)]));
}

export const metricsOf = async ({ url }) => parseMetrics(await (await fetch(`${url}/metrics`)).text());

/** The keys that match. */
export const seriesIn = (metrics, pattern) => Object.keys(metrics).filter((name) => pattern.test(name));
