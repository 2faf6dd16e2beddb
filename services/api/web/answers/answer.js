// A part of the page that shows one answer, and never an old one as if it were current.

import { post, Problem } from "../api/client.js";
import { button, fill, h, notice } from "../ui/dom.js";
import { clearFaults, showFaults } from "../ui/faults.js";
import { offerJobs } from "./offer.js";

const WORTH_RETRYING = ["unreachable", "unauthorized", "busy", "not-ready", "http", "internal-error"];

export class Answer {
  #body = h("div.answer-body");
  #extra = h("div.answer-extra", { "aria-live": "polite" });
  #status = h("p.working", { role: "status" });
  #controller = new AbortController();
  #fields;
  #onChange;

  element = h("div.answer", this.#body, this.#extra, this.#status);
  /** What the current answer was asked with, as `{path, body}`, and its figures as rows. Null if there is none. */
  source = null;

  /** `fields` holds the inputs that a refusal may point at. `onChange` hears of every change of `data-state`. */
  constructor({ fields, onChange }) {
    this.#fields = fields;
    this.#onChange = onChange;
  }

  /** `stale` (dimmed, and being replaced), `partial` (current, with more to come), `ready` or `empty`. */
  get state() {
    return this.element.dataset.state;
  }

  #enter(state, status) {
    if (state === "stale" || state === "empty") this.source = null;
    if (state === "empty") fill(this.#body);
    this.element.dataset.state = state;
    this.#body.inert = state === "stale";
    this.#body.setAttribute("aria-busy", String(state === "stale"));
    fill(this.#status, status);
    this.#onChange?.(state);
  }

  /** Stop waiting. What is shown stays only if it belongs to the current question. */
  #settle() {
    this.#enter(["partial", "ready"].includes(this.state) ? "ready" : "empty");
  }

  /** The question has changed: abort whatever is under way. */
  invalidate() {
    this.#controller.abort();
    fill(this.#extra);
    this.#enter("stale", "Updating…");
  }

  /** Show words in place of an answer. */
  explain(...content) {
    this.invalidate();
    this.#enter("empty");
    fill(this.#extra, content);
  }

  /** Run `task(work)`, which asks the service and shows what it gets. */
  async run(task) {
    this.invalidate();
    this.#controller = new AbortController();
    const { signal } = this.#controller;
    if (this.#fields) clearFaults(this.#fields);
    try {
      await task(this.#work(signal));
      if (!signal.aborted) this.#settle();
    } catch (error) {
      if (signal.aborted) return;
      this.#settle();
      fill(
        this.#extra,
        this.#describe(error, () => this.run(task)),
      );
      if (!(error instanceof Problem)) throw error;
    }
  }

  #work(signal) {
    const offer = (jobs, words) => {
      signal.throwIfAborted();
      this.#settle();
      return offerJobs(this.#extra, jobs, words, signal);
    };
    const onWait = (reason) => signal.aborted || fill(this.#status, reason);
    return {
      /** Let the user start one of `jobs`. Resolves to `{body, result}` once one has succeeded. */
      offer,
      /** Post a request. If it is too much to wait for, the user is offered the job that does the same. */
      ask: (path, body) =>
        post(path, body, { signal, onWait }).catch(async (error) => {
          if (!error.job) throw error;
          const words = "This takes too long to wait for. It can run as a job, with a progress bar.";
          const { result } = await offer([{ label: "Run it as a job", body: error.job }], words);
          return result;
        }),
      /** Post a request that the answer can do without. Resolves to null if it is refused. */
      tryAsking: (path, body) =>
        post(path, body, { signal }).catch((error) => {
          if (error instanceof Problem) return null;
          throw error;
        }),
      /** `next` says what is still being worked out. */
      show: (content, { source = null, next } = {}) => {
        signal.throwIfAborted();
        fill(this.#body, content);
        this.source = source;
        this.#enter(next ? "partial" : "ready", next);
      },
    };
  }

  #describe(error, retry) {
    if (!error.errors?.length) {
      return notice("bad", h("p", error.message), WORTH_RETRYING.includes(error.type) && button("Try again", retry));
    }
    const unplaced = this.#fields ? showFaults(this.#fields, error.errors) : error.errors;
    if (!unplaced.length) return notice("bad", h("p", "Fix the marked field to get an answer."));
    return notice(
      "bad",
      unplaced.map(({ detail }) => h("p", detail)),
    );
  }
}
