// A synchronous call and a job, typed by openapi-typescript. The argument is the service's URL.
import createClient from "openapi-fetch";
import type { components, paths } from "./dps.js";

declare const process: { argv: string[] };

const client = createClient<paths>({ baseUrl: process.argv[2] });
const model: components["schemas"]["Model"] = {
  classes: [{ name: "web", arrival_rate: 0.5, size: { type: "exponential", mean: 1 } }],
};

const exact = await client.POST("/v1/analyze", { body: { model } });
if (exact.error) throw new Error(exact.error.detail);

const job = await client.POST("/v1/jobs", { body: { kind: "simulation", model, seed: 1, precision: 0.01 } });
if (job.error) throw new Error(job.error.detail);
const { data: result } = await client.GET("/v1/jobs/{job_id}/result", {
  params: { path: { job_id: job.data.id }, header: { prefer: "wait=60" } },
});
if (typeof result !== "object" || result.kind !== "simulation") throw new Error("There is no result.");

console.log(exact.data.classes[0].queue_length?.mean, result.classes[0].queue_length?.mean);
