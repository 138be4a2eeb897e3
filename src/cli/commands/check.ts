import { WhatifError } from '../../system/errors.js';
import type { Handler } from '../context.js';

export const check: Handler = () => {
  throw new WhatifError('FAILED', '"whatif check" is not built yet');
};
