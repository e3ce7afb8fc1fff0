// Every request of Dash's goes through here.
//
// Left to itself, Dash shows nothing when a request fails, never repeats one, stops following a job
// after one lost poll, and goes on polling after a change of page.
(() => {
  const LONGEST_PAUSE_MS = 700;
  const EAGER_MS = 1000;
  const RETRY_MS = 1500;
  const UNANSWERED = "The server is not answering. What you see may be out of date.";
  const COMPILING = "Preparing the solver. The first start takes about a minute, and this page then goes on.";
  // What these fire only shows something, or is counted once, so it may be sent twice.
  const REPEATABLE = /^(plan-|route\.|compare-shown\.)|\.value$/;
  const plainFetch = window.fetch;
  // By each follower's element, so that a page which is built afresh starts afresh.
  const followers = new WeakMap();
  // By output: the newest request, while it is under way.
  const underWay = new Map();
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const says = (text) => document.getElementById("notice")?.textContent.endsWith(text);
  const ended = () => new Response(null, { status: 204 });

  async function send(address, options) {
    const { notify, dismissError, signIn } = window.cranplan;
    let response;
    try {
      response = await plainFetch(address, options);
    } catch (error) {
      notify(UNANSWERED);
      throw error;
    }
    if (says(UNANSWERED)) dismissError();
    if (response.status === 503 && (await response.clone().text()).includes("still compiling")) {
      const page = location.pathname;
      notify(COMPILING, "info");
      await sleep(RETRY_MS);
      const later = location.pathname === page ? await send(address, options) : ended();
      if (says(COMPILING)) window.cranplan.setProps("notice", { is_open: false });
      return later;
    }
    const givesCause = !response.ok && response.headers.get("Content-Type")?.startsWith("text/plain");
    if (response.status === 401) return signIn().then(() => send(address, options));
    if (response.status === 413) notify("That is more than the server takes in one request.");
    else if (givesCause) notify(await response.clone().text());
    else if (!response.ok) notify(`The server could not answer (error ${response.status}).`);
    return response;
  }

  // Sends a request until the server answers it. Gives null once it is no longer wanted.
  async function sendUntilAnswered(address, options, isWanted, leastUnanswered = 500) {
    do {
      const response = await send(address, options).catch(() => null);
      if (response && response.status < leastUnanswered) return response;
      await sleep(RETRY_MS);
    } while (isWanted());
    return null;
  }

  async function call(address, options) {
    const { output, changedPropIds: fired } = JSON.parse(options.body);
    if (!fired.every((input) => REPEATABLE.test(input))) return send(address, options);
    const page = location.pathname;
    underWay.set(output, fired);
    const isNewest = () => underWay.get(output) === fired;
    const response = await sendUntilAnswered(address, options, () => isNewest() && location.pathname === page, 502);
    if (isNewest()) underWay.delete(output);
    return response ?? ended();
  }

  // One at a time, so that the newest job is the one that replaces the others.
  async function start(follower, element, address, options) {
    const run = (follower.run = { startedAt: Date.now(), replyMs: 0 });
    const isWanted = () => follower.run === run && element.isConnected;
    const reply = follower.starting.then(() => sendUntilAnswered(address, options, isWanted));
    follower.starting = reply;
    const response = await reply;
    if (response?.status === 200) run.key = (await response.clone().json()).cacheKey;
    // Any answer to a run that was replaced would make Dash mark its successor as ended.
    if (follower.run !== run) return new Promise(() => {});
    return response ?? ended();
  }

  async function poll(follower, element, address, options, key) {
    const { run } = follower;
    const isWanted = () => follower.run === run && run?.key === key && element.isConnected;
    if (isWanted() && run.polled) {
      // A job that has lasted is asked less often, and so is one whose results are slow to draw.
      const ageMs = Date.now() - run.startedAt;
      if (ageMs > EAGER_MS) await sleep(Math.min(ageMs / 10, LONGEST_PAUSE_MS) + run.replyMs);
    }
    if (!isWanted()) return ended();
    const sentAt = Date.now();
    const headers = { ...options.headers, "X-Drawn": follower.drawn };
    const response = await sendUntilAnswered(address, { ...options, headers }, isWanted);
    // The body is read here, since a reply may also be lost halfway.
    const body = await response?.text().catch(() => undefined);
    if (!isWanted()) return ended();
    Object.assign(run, { polled: true, replyMs: Math.min(Date.now() - sentAt, 5000) });
    if (body === undefined) return poll(follower, element, address, options, key);
    follower.drawn = response.headers.get("X-Drawn") ?? "";
    return new Response(body || null, response);
  }

  const isAwaited = (input) => [...underWay.values()].some((fired) => fired.includes(input));

  window.cranplan = { ...window.cranplan, isAwaited, sleep };
  window.fetch = async (address, options) => {
    if (!String(address).includes("_dash-update-component")) return plainFetch(address, options);
    const name = /^\{"output":"([\w-]+)-ended\.data"/.exec(options.body)?.[1];
    if (!name) return call(address, options);
    const key = new URL(address, location.href).searchParams.get("cacheKey");
    const find = () => document.getElementById(`${name}-follower`);
    // A callback that fires as its page opens may be ahead of that page's first paint.
    for (let tries = 100; !key && !find() && tries > 0; tries--) await sleep(20);
    const element = find();
    if (!element) return ended();
    if (!followers.has(element)) followers.set(element, { starting: Promise.resolve(), drawn: "" });
    return (key ? poll : start)(followers.get(element), element, address, options, key);
  };
})();
