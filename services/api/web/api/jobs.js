// Runs a job and follows its progress. Events are read with fetch, since an EventSource cannot send an API key.

import { sleep } from "../ui/timing.js";
import { fetchJson, post, Problem, send } from "./client.js";

const UNFINISHED = ["queued", "running"];
// Jobs outlive a restart of the service, so a lost connection is tried again, once a second.
const RECONNECTS = 60;
const PASSING = ["unreachable", "http", "store-unavailable"];

/** The data of each event. A stream that breaks just ends. */
async function* events(path, signal) {
  const reader = (await send(path, { signal })).body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ""; ;) {
    const { done, value } = await reader.read().catch(() => ({ done: true }));
    if (done) return;
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    for (const line of lines) if (line.startsWith("data:")) yield JSON.parse(line.slice("data:".length));
  }
}

async function follow(job, signal, onProgress) {
  for (let failures = 0; UNFINISHED.includes(job.status);) {
    try {
      for await (job of events(`v1/jobs/${job.id}/events`, signal)) {
        failures = 0;
        onProgress(job);
      }
    } catch (error) {
      if (!PASSING.includes(error.type) || ++failures > RECONNECTS) throw error;
    }
    if (UNFINISHED.includes(job.status)) await sleep(1, signal);
  }
  return job;
}

/** The job's result. Aborting `signal`, or leaving the page, cancels the job at the service. */
export async function runJob(body, signal, onProgress) {
  // Not aborted: a job that was accepted unseen could not be cancelled.
  const accepted = await post("v1/jobs", body);
  const cancel = () => send(`v1/jobs/${accepted.id}/cancel`, { method: "POST", keepalive: true }).catch(() => {});
  addEventListener("pagehide", cancel);
  try {
    signal.throwIfAborted();
    onProgress(accepted);
    const job = await follow(accepted, signal, onProgress);
    if (job.status !== "succeeded")
      throw new Problem(job.error ?? { type: job.status, detail: "The job was cancelled." });
    return await fetchJson(`v1/jobs/${job.id}/result`, { signal });
  } finally {
    removeEventListener("pagehide", cancel);
    if (signal.aborted) cancel();
  }
}
