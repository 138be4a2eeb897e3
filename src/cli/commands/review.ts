import { WhatifError } from '../../system/errors.js';
import type { Handler } from '../context.js';

export const review: Handler = () => {
  throw new WhatifError('FAILED', '"whatif review" is not built yet');
};
