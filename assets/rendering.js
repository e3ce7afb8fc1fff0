// Tells React of Dash's state once for each burst of changes, and only if the page shows them.
//
// An edit changes that state some three hundred times, mostly in the queue of callbacks, and after
// each one every component on the page would check whether it has to be drawn again.
(() => {
  const UNSHOWN = ["callbacks", "callbackJobs", "paths"];
  // Styles dim what is being loaded, which most replies are too quick to need.
  const LOADING_SHOWN_AFTER_MS = 200;
  // React puts a control's old value back unless it hears of the new one within these events.
  const URGENT = ["input", "change", "click"];

  function batched(store, listener) {
    let heard = store.getState();
    let later;
    const tellNow = () => {
      clearTimeout(later);
      [heard, later] = [store.getState(), undefined];
      listener();
    };
    const tell = () => {
      const state = store.getState();
      const changed = Object.keys(state).filter((part) => state[part] !== heard[part] && !UNSHOWN.includes(part));
      if (changed.some((part) => part !== "loading")) tellNow();
      else if (changed.length) later ??= setTimeout(tellNow, LOADING_SHOWN_AFTER_MS);
    };
    return () => (URGENT.includes(window.event?.type) ? tell() : queueMicrotask(tell));
  }

  // Dash lists its store here after its own observers have subscribed, and before React does.
  const stores = (window.dash_stores ??= []);
  stores.push = (store) => {
    const subscribe = store.subscribe;
    store.subscribe = (listener) => subscribe(batched(store, listener));
    return Array.prototype.push.call(stores, store);
  };
})();
