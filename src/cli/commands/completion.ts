import { WhatifError } from '../../system/errors.js';
import type { Handler } from '../context.js';

export const completion: Handler = () => {
  throw new WhatifError('FAILED', '"whatif completion" is not built yet');
};
