// Sends a picked or dropped file straight to the server, in place of dcc.Upload's base64.
(() => {
  async function upload(zone, file) {
    const { notify, setProps } = window.cranplan;
    const mebibytes = (bytes) => `${Math.ceil(bytes / 2 ** 20).toLocaleString("en")} MiB`;
    const most = Number(zone.dataset.mostBytes);
    if (file.size > most) {
      return notify(`${file.name} has ${mebibytes(file.size)}; allowed: up to ${mebibytes(most)}.`);
    }
    const root = JSON.parse(document.getElementById("_dash-config").textContent);
    zone.setAttribute("aria-busy", "true");
    try {
      // Naming this tab's last upload lets the server reuse its room.
      const address = `${root.requests_pathname_prefix}uploads?after=${sessionStorage.getItem("last-upload") ?? ""}`;
      const reply = await fetch(address, { method: "POST", body: file });
      if (reply.status === 413) return notify(`${file.name} is larger than the server takes.`);
      if (reply.status === 507) return notify(`${file.name} was not kept. ${(await reply.json()).error}`);
      if (!reply.ok) return notify(`The server did not take ${file.name} (error ${reply.status}).`);
      const { token } = await reply.json();
      sessionStorage.setItem("last-upload", token);
      setProps(zone.dataset.upload, { data: { token, name: file.name } });
    } catch {
      notify(`${file.name} could not be sent.`);
    } finally {
      zone.removeAttribute("aria-busy");
    }
  }

  function take(event) {
    const zone = event.target.closest?.("[data-upload]");
    const file = (event.dataTransfer ?? event.target).files?.[0];
    if (!zone || !file) return;
    event.preventDefault();
    event.stopPropagation();
    upload(zone, file);
    // Picking the same file again must fire again.
    if (event.type === "change") event.target.value = "";
  }

  document.addEventListener("change", take, true);
  document.addEventListener("drop", take, true);
})();
