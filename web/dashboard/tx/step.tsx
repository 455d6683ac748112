import type { ComponentChildren } from 'preact';
import { timeOfDay } from '../format.js';
import { Age } from '../ui/age.js';

interface StepProps {
  title: ComponentChildren;
  tone: string;
  /** When it happened, where the API says. */
  at?: string | null;
  /** It has not happened yet. */
  ahead?: boolean;
  children?: ComponentChildren;
}

export function Step({ title, tone, at, ahead = false, children }: StepProps) {
  return (
    <li class={ahead ? 'step ahead' : 'step'} data-tone={tone}>
      <div class="step-title">
        <h3>{title}</h3>
        {at && (
          <span class="note">
            {timeOfDay(at)} · <Age at={at} />
          </span>
        )}
      </div>
      {children}
    </li>
  );
}
