// A tab whose panels are all empty gives each reason once.
new MutationObserver(() => {
  const panels = [...document.querySelectorAll("main .panel")];
  const reasons = panels.map((panel) => panel.querySelector(":scope > .panel-empty")?.textContent);
  const isEmpty = reasons.every(Boolean);
  panels.forEach((panel, index) => {
    if (isEmpty) panel.dataset.empty = reasons.indexOf(reasons[index]) < index ? "again" : "first";
    else delete panel.dataset.empty;
  });
}).observe(document.documentElement, { childList: true, characterData: true, subtree: true });
