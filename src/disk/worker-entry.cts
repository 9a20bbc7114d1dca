// Piscina loads its file with require(), and Node 20 aborts the whole process if a thread is ended while require() is
// linking an ES module. An import() can be cut short safely, and Piscina awaits what this file exports.
export = import('./worker.js').then((worker) => worker.default);
