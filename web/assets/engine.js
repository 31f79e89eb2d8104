// The worker, as a queue of requests. Python cannot be interrupted, so cancelling starts a new one.

class Cancelled extends Error {}

class Engine {
  constructor(onProgress) {
    this.onProgress = onProgress;
    // The runtime is the last thing in this file, so that the page is usable before it has been read.
    this.parsed = new Promise((resolve) => addEventListener("DOMContentLoaded", resolve));
    this.start();
  }

  start() {
    const run = (this.run = { ready: false });
    run.ended = new Promise((_, reject) => (run.end = reject));
    run.ended.catch(() => {});
    run.started = this.parsed.then(async () => {
      const source = JSON.parse(document.getElementById("worker").textContent);
      run.worker = new Worker(`data:text/javascript,${encodeURIComponent(source)}`, { type: "module" });
      const parts = [...document.querySelectorAll("[data-part]")].map((each) => [each.dataset.part, each.textContent]);
      await this.send(run, { parts: Object.fromEntries(parts) });
      run.ready = true;
    });
    run.queue = run.started.catch(() => {});
  }

  send(run, message) {
    return new Promise((resolve, reject) => {
      const fail = (cause) => {
        run.broken = true;
        reject(new Error(`Python stopped in this browser: ${cause ?? "it may be too old for this page"}`));
      };
      run.worker.onerror = (event) => fail(event.message);
      run.worker.onmessage = ({ data }) => {
        if (data.answer) resolve(data.answer);
        else if ("progress" in data) this.onProgress(data.progress);
        else fail(data.broken);
      };
      run.worker.postMessage(message);
    });
  }

  async ask(request, batches) {
    if (this.run.broken) this.restart();
    const run = this.run;
    const answer = run.queue.then(() => run.started).then(() => this.send(run, { request, batches }));
    run.queue = answer.catch(() => {});
    const result = await Promise.race([answer, run.ended]);
    if (result.error) throw Object.assign(new Error(result.error[0]), { detail: result.error[1] });
    return result;
  }

  restart() {
    const run = this.run;
    run.end(new Cancelled());
    this.parsed.then(() => run.worker?.terminate());
    this.start();
  }
}
