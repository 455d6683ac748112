/** Prometheus's text as an object, with keys such as `events_total{kind="PENDING"}`. Peer ids are left out of them. */
export function parseMetrics(text) {
  const series = [...text.matchAll(/^(?:mempool_mesh_)?(\w.*) (\S+)$/gm)];
  return Object.fromEntries(series.map(([, name, value]) => [name.replace(/,source_id="\w+"/, ''), Number(value)]));
}

export const metricsOf = async ({ url }) => parseMetrics(await (await fetch(`${url}/metrics`)).text());

export async function metricOf(node, name) {
  const metrics = await metricsOf(node);
  if (!(name in metrics)) throw new Error(`${node.url} has no series ${name}`);
  return metrics[name];
}

/** The keys that match. */
export const seriesIn = (metrics, pattern) => Object.keys(metrics).filter((name) => pattern.test(name));
