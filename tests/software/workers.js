// Worker threads that allocate, and use libuv's thread pool.
const { Worker, isMainThread, parentPort, workerData } = require("worker_threads");
const { promisify } = require("util");
const deflate = promisify(require("zlib").deflate);

async function work(rounds) {
  let total = 0;
  for (let round = 0; round < rounds; round++) {
    total += (await deflate(JSON.stringify(Array.from({ length: 1000 }, (_, at) => ({ at, round }))))).length;
  }
  return total;
}

if (isMainThread) {
  const start = () => new Worker(__filename, { workerData: process.argv[2] * 15 });
  const results = [start(), start()].map((worker) => new Promise((resolve) => worker.on("message", resolve)));
  Promise.all(results).then((totals) => console.log(totals));
} else {
  work(workerData).then((total) => parentPort.postMessage(total));
}
