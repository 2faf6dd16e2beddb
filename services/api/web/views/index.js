// The tabs, and the views on each. A new view is one file and one entry here.

import { backlog } from "./backlog.js";
import { check } from "./check.js";
import { joint } from "./joint.js";
import { load } from "./load.js";
import { plan } from "./plan.js";
import { results } from "./results.js";
import { slowdown } from "./slowdown.js";
import { tails } from "./tails.js";

export const TABS = [
  { key: "results", label: "Results", views: [results, check] },
  { key: "load", label: "Load", views: [load] },
  { key: "slowdown", label: "Job size", views: [slowdown] },
  { key: "tails", label: "Tails", views: [tails] },
  { key: "joint", label: "Queues together", views: [joint] },
  { key: "backlog", label: "Backlog", views: [backlog] },
  { key: "plan", label: "Plan", views: [plan] },
];
