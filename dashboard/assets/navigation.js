// The URL is the state: controls, links and charts change it, and the server answers to it.
(() => {
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const here = () => new URL(window.location.href);
  let moves = 0;
  let view = null;
  let values = {}; // What each control shows, to tell a user's change from our own.

  function go(url) {
    if (url.href === window.location.href) return;
    const isOtherPage = url.pathname !== window.location.pathname;
    window.history.pushState({}, "", url);
    if (isOtherPage) {
      window.dispatchEvent(new CustomEvent("_dashprivate_pushstate"));
      window.scrollTo(0, 0);
    } else {
      setProps("moved", { data: ++moves });
    }
  }

  function follow(href, keep = ["asof", "revision"]) {
    const url = new URL(href, window.location.href);
    for (const name of keep) {
      if (url.searchParams.has(name)) continue;
      for (const value of here().searchParams.getAll(name)) url.searchParams.append(name, value);
    }
    return url;
  }

  function forgetZoom(url, prefix) {
    for (const name of [...url.searchParams.keys()]) if (name.startsWith(prefix)) url.searchParams.delete(name);
  }

  function rememberZoom(chart, moved, except) {
    const url = here();
    for (const [name, value] of Object.entries(moved)) {
      const [axis, part] = name.split(".");
      if (part === "autorange") forgetZoom(url, `zoom.${chart}.${axis}`);
      if (part === "range[0]" && axis !== except) url.searchParams.set(`zoom.${chart}.${axis}`, `${value}~${moved[`${axis}.range[1]`]}`);
    }
    if (url.href !== window.location.href) window.history.replaceState({}, "", url);
  }

  function change(parameters) {
    const url = here();
    // A zoom on the old data could hide the new.
    if (Object.keys(parameters).some((name) => !["start", "end"].includes(name))) forgetZoom(url, "zoom.");
    for (const [name, value] of Object.entries(parameters)) {
      url.searchParams.delete(name);
      for (const one of [value ?? []].flat()) url.searchParams.append(name, one);
    }
    go(url);
  }

  function pinned(revision) {
    const url = here();
    if (!url.searchParams.has("revision")) url.searchParams.set("revision", revision);
    return url;
  }

  function download(button) {
    const { panel, revision, export: kind } = button.dataset;
    if (kind === "png") {
      const plot = button.closest(".panel").querySelector(".js-plotly-plot");
      const text = button.closest("header").querySelector("h2").textContent.replaceAll("<", "&lt;");
      const layout = { ...plot.layout, paper_bgcolor: "#fff", title: { text, x: 0.01, y: 1, yanchor: "top", pad: { t: 8 } } };
      layout.margin = { ...layout.margin, t: 80 };
      const size = { width: plot.clientWidth, height: plot.clientHeight + 60, scale: 2 };
      window.Plotly.downloadImage({ data: plot.data, layout }, { format: "png", filename: panel, ...size });
      return;
    }
    const url = pinned(revision);
    const link = document.createElement("a");
    link.href = `/download/${panel}.${kind}?${new URLSearchParams({ view: url.pathname + url.search })}`;
    link.download = "";
    link.click();
  }

  document.addEventListener("formdata", ({ target, formData }) => {
    if (!target.matches(".share")) return;
    formData.set("url", window.location.pathname + window.location.search);
    if (view) formData.set("revision", view.revision);
  });

  document.addEventListener("click", (event) => {
    const target = event.target.closest("a[href], [data-export], [data-clear]");
    if (!target) return;
    const data = target.dataset;
    if (data.export) return download(target);
    if (data.clear) return change({ [data.clear]: null, saved: null });
    const isForServer = target.hasAttribute("download") || target.target || target.pathname.startsWith("/v/");
    if (isForServer || target.origin !== window.location.origin) return;
    const url = follow(target.getAttribute("href"), data.keep?.split(" "));
    if (data.picked) {
      for (const value of window.spreadwatch.picked(data.picked)) url.searchParams.append("name", value);
    }
    event.preventDefault();
    if (event.ctrlKey || event.metaKey || event.shiftKey) window.open(url);
    else go(url);
  });

  document.addEventListener("keydown", (event) => {
    if (event.key === "/" && !event.target.closest("input, textarea")) {
      event.preventDefault();
      document.getElementById("search").focus();
    }
  });

  // After Back or Forward, a control's late echo of an old value must not start a new history.
  let isTouched = true;
  for (const kind of ["pointerdown", "click", "keydown", "input"]) {
    document.addEventListener(kind, () => (isTouched = true), true);
  }

  window.addEventListener("popstate", () => {
    isTouched = false;
    setProps("moved", { data: ++moves });
  });

  const triggered = () => window.dash_clientside.callback_context.triggered.filter((t) => t.prop_id !== ".");
  const idOf = (trigger) => JSON.parse(trigger.prop_id.slice(0, trigger.prop_id.lastIndexOf(".")));
  const plotOf = (trigger) => document.querySelector(`.key-${idOf(trigger).chart} .js-plotly-plot`);

  window.dash_clientside = Object.assign(window.dash_clientside ?? {}, {
    spreadwatch: {
      request() {
        for (const link of document.querySelectorAll(".side a:not(.brand)")) {
          link.ariaCurrent = link.pathname === window.location.pathname ? "page" : "false";
        }
        return window.location.pathname + window.location.search;
      },

      showValues(latest) {
        const isSameFrame = view?.frame === latest?.frame;
        view = latest;
        for (const [name, props] of Object.entries(latest?.controls ?? {})) {
          const id = { control: name };
          const isTyping = document.activeElement?.id === JSON.stringify(id) && typeof props.value === "string" && "error" in props && document.activeElement.ariaHasPopup !== "listbox";
          if (isTyping && isSameFrame) {
            setProps(id, { error: props.error });
            continue;
          }
          values[name] = JSON.stringify(props.value);
          if (document.getElementById(JSON.stringify(id))) setProps(id, props);
        }
      },

      controlChanged() {
        const changes = {};
        for (const trigger of triggered()) {
          const name = idOf(trigger).control;
          const value = JSON.stringify(trigger.value ?? null);
          if (!(name in values) || values[name] === value) continue;
          if (!isTouched) {
            setProps({ control: name }, { value: JSON.parse(values[name]) });
            continue;
          }
          values[name] = value;
          // An emptied text is a space, so that it differs from one never touched.
          changes[name] = trigger.value === "" ? " " : trigger.value;
          if (name === "period") Object.assign(changes, { start: null, end: null });
        }
        change(changes);
      },

      chartClicked() {
        for (const trigger of triggered().filter((t) => t.value)) {
          const point = trigger.value.points[0];
          const trace = plotOf(trigger).data[point.curveNumber];
          const index = trace.type === "heatmap" ? trace.y.indexOf(point.y) : point.pointIndex;
          const href = trace.meta?.href ?? trace.meta?.hrefs?.[index];
          if (!href) continue;
          const url = follow(href);
          if (trace.meta.dated) url.searchParams.set("asof", String(point.x).slice(0, 10));
          go(url);
        }
      },

      chartZoomed() {
        for (const trigger of triggered().filter((t) => t.value)) {
          // Where there is a period, zooming sets it, and the server draws it in more detail.
          const setsPeriod = view?.controls.period && plotOf(trigger)?.layout.xaxis.type === "date";
          rememberZoom(idOf(trigger).chart, trigger.value, setsPeriod && "xaxis");
          if (!setsPeriod) continue;
          const [start, end] = [0, 1].map((side) => trigger.value[`xaxis.range[${side}]`]?.slice(0, 10));
          if (start || trigger.value["xaxis.autorange"]) change({ start, end });
        }
      },

      searched(id) {
        if (!id) return;
        setProps("search", { value: null, searchValue: "" });
        document.activeElement.blur();
        go(follow(`/issuers/${id}`));
      },
    },
  });
})();
