/** The package's API, which docs/api.md describes. Nothing else in dist/ may be imported. */
export { Timeline } from './media/timeline.js';
export { estimateCapacity, estimateLoss, type Capacity, type Host, type Scheduling } from './api/estimator.js';
export { startServer, type Server, type ServerOptions, type Settings } from './api/server.js';
export { loadTitle, type Title, type TitleOptions } from './api/titles.js';
export type { Log } from './base/log.js';
export type { DiskModel } from './disk/model.js';
