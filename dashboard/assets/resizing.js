// When a new width changes a legend's rows, Plotly moves the plot and leaves the legend over it.
(() => {
  const AFTER_PLOTLY_MILLISECONDS = 400;
  let timer;

  function placeLegends() {
    for (const plot of document.querySelectorAll(".js-plotly-plot:has(.legend)")) window.Plotly.redraw(plot);
  }

  window.addEventListener("resize", () => {
    clearTimeout(timer);
    timer = setTimeout(placeLegends, AFTER_PLOTLY_MILLISECONDS);
  });
})();
