import { WhatifError } from '../../system/errors.js';
import type { Handler } from '../context.js';

export const diff: Handler = () => {
  throw new WhatifError('FAILED', '"whatif diff" is not built yet');
};
