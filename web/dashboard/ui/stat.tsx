import type { ComponentChildren } from 'preact';
import { Icon } from './icon.js';

interface StatProps {
  name: string;
  /** A figure, with its unit after a space if it has one. */
  value: string;
  tone?: string;
  /** To the list of what it counts. */
  link?: string;
  children?: ComponentChildren;
}

/** A headline figure, for a `dl` of the class `stats`. */
export function Stat({ name, value, tone, link, children }: StatProps) {
  const [figure, ...unit] = value.split(' ');
  return (
    <div class="stat">
      <dt class={tone && 'dot'} data-tone={tone}>
        {name}
        {link && (
          <a href={link} aria-label={`See all ${name.toLowerCase()}`}>
            See all
            <Icon name="forward" />
          </a>
        )}
      </dt>
      <dd class="figure">
        {figure} {unit.length > 0 && <small>{unit.join(' ')}</small>}
      </dd>
      <dd class="note">{children}</dd>
    </div>
  );
}
