import { WhatifError } from '../../system/errors.js';
import type { Handler } from '../context.js';

export const doctor: Handler = () => {
  throw new WhatifError('FAILED', '"whatif doctor" is not built yet');
};
