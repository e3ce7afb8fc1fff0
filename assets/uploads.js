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
      const reply = await fetch(`${root.requests_pathname_prefix}uploads`, { method: "POST", body: file });
      if (reply.status === 413) return notify(`${file.name} is larger than the server takes.`);
      if (reply.status === 507) return notify(`${file.name} was not kept. ${(await reply.json()).error}`);
      if (!reply.ok) return notify(`The server did not take ${file.name} (error ${reply.status}).`);
      setProps(zone.dataset.upload, { data: { ...(await reply.json()), name: file.name } });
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
