// Puts plain text into a regular expression. Node has `RegExp.escape` only from version 24 on.

export const escapeForRegExp = (text: string): string =>
  text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
