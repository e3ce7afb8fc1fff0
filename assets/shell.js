// What every page shares: navigation, tokens and notices.
(() => {
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  // The fields of the forms that set an analysis up, for `restore` in set_up.py.
  const kept = () => JSON.parse(sessionStorage.getItem("forms")) ?? {};
  const here = () => ({ path: location.pathname, query: location.search.slice(1), kept: kept(), at: Date.now() });
  let shownPath = location.pathname;

  function keep(values, usual = {}) {
    const marked = Object.entries(values).map(([field, value]) => [field, [value, usual[field]]]);
    sessionStorage.setItem("forms", JSON.stringify({ ...kept(), ...Object.fromEntries(marked) }));
  }

  function notify(text, color = "danger") {
    if (!document.getElementById("page")) return;
    setProps("notice", { children: text, color, is_open: true, duration: 12000 });
  }

  // An error is about something that the person has now moved on from.
  function dismissError() {
    if (document.querySelector("#notice.alert-danger")) setProps("notice", { is_open: false });
  }

  // The tabs carry the scenario of the last page that had one. The Plan page stores its own.
  function carried() {
    const loaded = document.querySelector("[data-loaded]")?.dataset.loaded;
    if (loaded !== undefined) sessionStorage.setItem("plan", loaded);
    return sessionStorage.getItem("plan");
  }

  function showRoute() {
    carried();
    shownPath = location.pathname;
    setProps("route", { data: here() });
  }

  function go(address) {
    if (address !== location.pathname + location.search) history.pushState(null, "", address);
    scrollTo(0, 0);
    showRoute();
  }

  // It makes a job this tab's own, and is in no link.
  function token() {
    if (!sessionStorage.getItem("token")) {
      const words = crypto.getRandomValues(new Uint32Array(4));
      sessionStorage.setItem("token", [...words].map((word) => word.toString(16)).join(""));
    }
    return sessionStorage.getItem("token");
  }

  // A duplicated tab copies the session's storage while its token is in use. A reload does not.
  if (sessionStorage.getItem("in use")) sessionStorage.removeItem("token");
  addEventListener("pageshow", () => sessionStorage.setItem("in use", "yes"));
  addEventListener("pagehide", () => sessionStorage.removeItem("in use"));

  addEventListener("popstate", () => {
    if (location.pathname === shownPath && document.getElementById("plan")) {
      window.cranplan.act({ do: "open", query: location.search.slice(1) }, { inPlace: true });
    } else {
      showRoute();
    }
  });

  document.addEventListener("click", (event) => {
    const near = (selector) => event.target.closest(selector);
    const link = near("a[data-page]");
    if (link && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
      event.preventDefault();
      dismissError();
      const plan = link.dataset.page === "carry" && carried();
      go(link.getAttribute("href") + (plan ? `?${plan}` : ""));
    } else if (near("[data-store]")) {
      const { store, message } = near("[data-store]").dataset;
      setProps(store, { data: { ...JSON.parse(message), at: Date.now() } });
    } else if (near("[data-sets]")) {
      setProps(...JSON.parse(near("[data-sets]").dataset.sets));
    } else if (near("[data-reveal]")) {
      const part = document.getElementById(near("[data-reveal]").dataset.reveal);
      near("[data-reveal]").setAttribute("aria-expanded", part.hidden);
      if (part.hidden) setTimeout(() => part.scrollIntoView({ block: "nearest" }), 50);
      setProps(part.id, { hidden: !part.hidden });
    } else if (near("[data-close]")) {
      setProps(near("[data-close]").dataset.close, { is_open: false });
    }
  });

  // Enter goes through the button, so it does nothing while that is disabled.
  document.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.isComposing || event.repeat) return;
    const button = event.target.closest("[data-enter]")?.dataset.enter;
    if (!button) return;
    event.preventDefault();
    document.getElementById(button).click();
  });

  window.cranplan = { ...window.cranplan, dismissError, go, notify, setProps };
  window.dash_clientside = window.dash_clientside ?? {};
  window.dash_clientside.cranplan = {
    begin: () => [here(), token()],

    keep: (...values) => keep(window.dash_clientside.callback_context.inputs, values.at(-1)),

    go([address, values]) {
      keep(values);
      go(address);
    },

    download: ([address]) => location.assign(address),
  };
})();
