// Posts a form to its action, then shows the refusal, or the page as it now is.
(() => {
  const redraw = () => window.dash_clientside.set_props("moved", { data: `redraw ${Date.now()}` });

  function announce(text) {
    const box = document.getElementById("toast");
    box.textContent = text;
    setTimeout(() => box.textContent === text && (box.textContent = ""), 6000);
  }

  // Through a link, so that navigation.js does the rest. A pinned page would hide the change.
  function show(address) {
    const url = new URL(address || window.location.href, window.location.href);
    url.searchParams.delete("revision");
    if (url.href === window.location.href) return redraw();
    const link = Object.assign(document.createElement("a"), { href: url.href });
    link.dataset.keep = "asof";
    document.body.append(link);
    link.click();
    link.remove();
  }

  function post(form, body) {
    if (form.ariaBusy === "true") return;
    const [refusal, sending] = [".refusal", ".sending"].map((part) => form.querySelector(part));
    for (const [name, value] of Object.entries(JSON.parse(form.dataset.fixed))) {
      for (const one of [value ?? []].flat()) body.append(name, one);
    }
    form.ariaBusy = "true";
    refusal.textContent = "";
    const request = new XMLHttpRequest(); // fetch cannot tell how much has been sent.
    request.open("POST", `/actions/${form.dataset.action}`);
    request.responseType = "json";
    request.upload.onprogress = ({ loaded, total }) => {
      if (sending) sending.textContent = loaded < total ? `Sending… ${Math.floor((100 * loaded) / total)}%` : "Reading…";
    };
    request.onloadend = () => {
      form.ariaBusy = "false";
      if (sending) sending.textContent = "";
      const message = request.response?.message ?? "The server did not answer. Reload to see whether anything changed.";
      if (request.status !== 200) return void (refusal.textContent = message);
      const { go, copy } = request.response;
      if (copy) window.spreadwatch.offer(message, copy);
      else if (message) announce(message);
      if (go === "/login") window.location.assign(go);
      else if (form.matches(".share")) document.getElementById("share").click(); // Closes it.
      else show(go);
    };
    request.send(body);
  }

  document.addEventListener("submit", (event) => {
    const form = event.target;
    if (!form.dataset.action) return;
    event.preventDefault();
    if (!form.dataset.confirm || window.confirm(form.dataset.confirm)) post(form, new FormData(form, event.submitter));
  });

  function send(files) {
    const zone = document.querySelector(".drop-zone");
    if (!zone || !files.length) return;
    const most = Number(zone.dataset.mostBytes);
    if (files.reduce((sum, file) => sum + file.size, 0) > most) {
      zone.querySelector(".refusal").textContent = `That is too much at once: the limit is ${most / 1e6} MB.`;
      return;
    }
    const body = new FormData();
    for (const file of files) body.append("files", file);
    post(zone, body);
  }

  // Dash has no file input that leaves the bytes out of its JSON.
  const chooser = Object.assign(document.createElement("input"), { type: "file", multiple: true, hidden: true, id: "file-chooser" });
  document.body.append(chooser);
  chooser.addEventListener("change", () => {
    send([...chooser.files]);
    chooser.value = "";
  });
  document.addEventListener("click", (event) => event.target.closest(".drop-zone button") && chooser.click());

  // The whole page takes a drop: a near miss would otherwise open the file in the browser.
  for (const kind of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(kind, (event) => {
      const zone = document.querySelector(".drop-zone");
      if (!zone || !event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      zone.classList.toggle("is-over", kind === "dragover");
      if (kind === "drop") send([...event.dataTransfer.files]);
    });
  }

  // A panel that shows work under way asks to be drawn again.
  setInterval(() => {
    if (document.querySelector(".is-working, .key-working") && !document.querySelector("main [data-dash-is-loading], [aria-busy=true]")) redraw();
  }, 800);
})();
