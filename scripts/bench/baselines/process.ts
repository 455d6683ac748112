import { serve } from '../remote.js';
import { Baselines } from './baselines.js';

serve(new Baselines());
