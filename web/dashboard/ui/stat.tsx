import type { ComponentChildren } from 'preact';

interface StatProps {
  name: string;
  /** A figure, with its unit after a space if it has one. */
  value: string;
  tone?: string;
  children?: ComponentChildren;
}

/** A headline figure, for a `dl` of the class `stats`. */
export function Stat({ name, value, tone, children }: StatProps) {
  const [figure, unit] = value.split(' ');
  return (
    <div class="stat">
      <dt class={tone && 'dot'} data-tone={tone}>
        {name}
      </dt>
      <dd class="figure">
        {figure} {unit && <small>{unit}</small>}
      </dd>
      <dd class="note">{children}</dd>
    </div>
  );
}
