import { WhatifError } from '../../system/errors.js';
import type { Handler } from '../context.js';

export const exportChanges: Handler = () => {
  throw new WhatifError('FAILED', '"whatif export" is not built yet');
};
