// Puts a link or a token on the clipboard, and shows it in case the browser will not.
(() => {
  const make = (tag, props, ...children) => {
    const element = Object.assign(document.createElement(tag), props);
    element.append(...children);
    return element;
  };

  function offer(message, text) {
    document.getElementById("copying")?.remove();
    const value = text.startsWith("/") ? window.location.origin + text : text;
    const note = make("p", { role: "status" }, message);
    const field = make("input", { value, readOnly: true, ariaLabel: "Text to copy" });
    const form = make("form", { method: "dialog" }, field, make("button", { className: "button main" }, "Done"));
    const dialog = make("dialog", { id: "copying" }, note, form);
    dialog.onclose = () => dialog.remove();
    document.body.append(dialog);
    dialog.showModal();
    field.select();
    navigator.clipboard?.writeText(value).then(() => note.append(" It is on your clipboard."), () => {});
  }

  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-copy]");
    if (button) offer("Anyone who can sign in can open this link.", button.dataset.copy);
  });

  window.spreadwatch = Object.assign(window.spreadwatch ?? {}, { make, offer });
})();
