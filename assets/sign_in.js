// When a sign-in ends. A reload would lose what is typed in a dialog, so then it is renewed in place.
(() => {
  const FAULTS = { 401: "That is not the password.", 429: "Too many attempts. Try again later." };
  let renewal = null;

  function askInPlace(signedIn) {
    const dialog = document.querySelector(".modal.show .modal-content").appendChild(document.createElement("dialog"));
    dialog.className = "panel sign-in";
    dialog.innerHTML = `
      <form class="stacked">
        <p>Your sign-in has ended. What you typed is still there.</p>
        <label>Password
          <input name="password" type="password" class="form-control" autocomplete="current-password" required>
        </label>
        <div class="fault" role="alert"></div>
        <button class="btn btn-primary">Sign in</button>
      </form>`;
    dialog.addEventListener("keydown", (event) => event.stopPropagation());
    // The request that waits can go on only after a sign-in.
    dialog.addEventListener("close", () => dialog.isConnected && dialog.showModal());
    dialog.addEventListener("submit", async (event) => {
      event.preventDefault();
      const root = JSON.parse(document.getElementById("_dash-config").textContent).requests_pathname_prefix;
      const body = new URLSearchParams(new FormData(event.target));
      const reply = await fetch(`${root}login`, { method: "POST", body, redirect: "manual" }).catch(() => ({}));
      if (reply.type !== "opaqueredirect") {
        dialog.querySelector(".fault").textContent = FAULTS[reply.status] ?? "The server could not answer.";
        return;
      }
      dialog.remove();
      renewal = null;
      signedIn();
    });
    dialog.showModal();
  }

  const signIn = () =>
    (renewal ??= new Promise((resolve) => (document.querySelector(".modal.show") ? askInPlace(resolve) : location.reload())));

  window.cranplan = { ...window.cranplan, signIn };
})();
