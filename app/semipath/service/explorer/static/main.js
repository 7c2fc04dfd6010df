/** Starts the page once the service has said what the graph holds. */

import { Explorer } from "./explorer.js";
import { revealHeadline, showProblem } from "./panels/answer.js";
import { call } from "./service.js";

async function start() {
  try {
    // Alone, so that a service with a key refuses one call and not three.
    /** @type {GraphFacts} */
    const graph = await call("graph");
    /** @type {[{semirings: SemiringFacts[]}, Opening]} */
    const [{ semirings }, opening] = await Promise.all([call("semirings"), call("explorer/opening", {})]);
    new Explorer(graph, semirings, opening).open();
  } catch (error) {
    showProblem(error, start);
    revealHeadline(true);
  }
}

start();
