import { serve } from '../remote.js';
import { Simulator } from './simulator.js';

serve(new Simulator());
