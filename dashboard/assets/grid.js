// How table cells are drawn, and how a table's sorting, filters and columns stay in the URL.
(() => {
  const element = (...parts) => window.React.createElement(...parts);

  function number(value, digits, isSigned) {
    const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
    options.signDisplay = isSigned ? "exceptZero" : "negative";
    return value.toLocaleString("en-GB", options).replace("-", "−");
  }

  function sparkline(letters) {
    let path = "";
    [...letters].forEach((letter, x) => {
      if (letter === " ") return;
      const y = 26 - (letter.charCodeAt(0) - 97);
      path += x && letters[x - 1] !== " " ? `L${x} ${y}` : `M${x} ${y}h0.01`;
    });
    const box = { viewBox: `-1 0 ${letters.length + 1} 27`, preserveAspectRatio: "none" };
    return element("svg", { className: "spark", "aria-hidden": true, ...box }, element("path", { d: path }));
  }

  const restored = new WeakSet();

  window.dashAgGridComponentFunctions = {
    Cell({ api, value, data, kind, digits, link, meanings, failures }) {
      // The grid's own "first data rendered" event can fire before Dash listens to it.
      if (!restored.has(api)) {
        restored.add(api);
        setTimeout(() => api.isDestroyed() || window.dashAgGridFunctions.restoreGrid({ api }));
      }
      if (value === null || value === undefined) return null;
      if (kind === "spark") return sparkline(value);
      const props = {};
      let text = String(value);
      if (kind === "number" || kind === "change") text = number(value, digits, kind === "change");
      if (kind === "p") text = value < 10 ** -digits ? `<${number(10 ** -digits, digits)}` : number(value, digits);
      if (kind === "number") props.className = "number";
      if (kind === "change") props.className = { "+": "wider", "−": "tighter" }[text[0]];
      if (kind === "text") props.title = text;
      if (kind === "status") {
        props.title = meanings[value];
        props.className = `status ${value === "ok" ? "" : failures.includes(value) ? "failure" : "caveat"}`;
      }
      return data[link] ? element("a", { ...props, href: data[link], tabIndex: -1 }, text) : element("span", props, text);
    },
  };

  const parameter = (api, what) => `${what}.${api.getGridOption("context").key}`;

  function remember(api, state) {
    const url = new URL(window.location.href);
    for (const [what, text] of Object.entries(state)) {
      if (text) url.searchParams.set(parameter(api, what), text);
      else url.searchParams.delete(parameter(api, what));
    }
    window.history.replaceState({}, "", url);
  }

  // A column is its field, after a minus if it is hidden, and before ~width if that was set.
  function columnState(text) {
    const [, hide, colId, width] = text.match(/^(-?)(.*?)(?:~(\d+))?$/s);
    return { colId, hide: Boolean(hide), ...(width && { width: Number(width), flex: null }) };
  }

  function chooseColumns(button) {
    const { make } = window.spreadwatch;
    const api = window.dash_ag_grid.getApi(JSON.parse(button.closest(".panel").querySelector(".grid [id]").id));
    const boxes = api.getColumns().filter((column) => column.getColDef().field).map((column) => {
      const onchange = ({ target }) => {
        api.setColumnsVisible([column], target.checked);
        window.dashAgGridFunctions.rememberColumns({ api });
      };
      const { headerName, field } = column.getColDef();
      return make("label", {}, make("input", { type: "checkbox", checked: column.isVisible(), onchange }), headerName || field);
    });
    document.getElementById("columns")?.remove();
    const menu = make("div", { id: "columns", popover: "auto" }, ...boxes);
    button.after(menu);
    menu.showPopover();
    const { left, bottom } = button.getBoundingClientRect();
    menu.style.left = `${Math.min(left, window.innerWidth - menu.offsetWidth - 8)}px`;
    menu.style.top = `${Math.min(bottom + 2, window.innerHeight - menu.offsetHeight - 8)}px`;
  }

  document.addEventListener("click", ({ target }) => target.matches("[data-columns]") && chooseColumns(target));

  window.dashAgGridFunctions = {
    blanksLast(a, b, _rowA, _rowB, isDescending) {
      if (a === null || b === null) return ((a === null) - (b === null)) * (isDescending ? -1 : 1);
      return a - b;
    },

    rememberColumns({ api }) {
      const text = ({ colId, hide, flex, width }) => `${hide ? "-" : ""}${colId}${flex ? "" : `~${Math.round(width)}`}`;
      remember(api, { columns: api.getColumnState().map(text).join() });
    },

    rememberGrid({ api }) {
      const sorted = api.getColumnState().filter((column) => column.sort);
      sorted.sort((a, b) => a.sortIndex - b.sortIndex);
      const filters = api.getFilterModel();
      remember(api, {
        sort: sorted.map((column) => `${column.sort === "desc" ? "-" : ""}${column.colId}`).join(),
        filter: Object.keys(filters).length ? JSON.stringify(filters) : "",
      });
    },

    restoreGrid({ api }) {
      const query = new URLSearchParams(window.location.search);
      const [sort, filter, columns] = ["sort", "filter", "columns"].map((what) => query.get(parameter(api, what)));
      if (columns) api.applyColumnState({ state: columns.split(",").map(columnState), applyOrder: true });
      if (sort) {
        const state = sort.split(",").map((text, sortIndex) => (
          { colId: text.replace(/^-/, ""), sort: text[0] === "-" ? "desc" : "asc", sortIndex }
        ));
        api.applyColumnState({ state });
      }
      try {
        if (filter) api.setFilterModel(JSON.parse(filter));
      } catch {
        document.getElementById("toast").textContent = "The link's table filter is not valid, and is ignored.";
      }
    },

    followLink({ event }) {
      if (event.key === "Enter") event.target.querySelector("a")?.click();
    },
  };

  window.spreadwatch = Object.assign(window.spreadwatch ?? {}, {
    picked(key) {
      const api = window.dash_ag_grid.getApi({ grid: key });
      return api.getSelectedRows().map((row) => row[api.getGridOption("context").pick]);
    },
  });
})();
