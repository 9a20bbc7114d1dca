// A module hook. It gives the built daemon stand-ins.js in place of the few modules that reach the host by themselves.
const DIST = new URL('../../dist/', import.meta.url).href;
const REPLACED = [
  'base/durable-file.js',
  'media/survey-file.js',
  'store/array/disk-lock.js',
  'store/array/identify.js',
  'store/catalog.js',
].map((path) => DIST + path);

export async function resolve(specifier, context, next) {
  const found = await next(specifier, context);
  const isReplaced = REPLACED.includes(found.url) || (specifier === 'fs-extra' && context.parentURL?.startsWith(DIST));
  return isReplaced ? next(new URL('stand-ins.js', import.meta.url).href, context) : found;
}
