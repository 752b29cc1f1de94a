// How table cells are drawn, and how a table's sorting, filters and columns stay in the URL.
(() => {
  const element = (...parts) => window.React.createElement(...parts);

  const spaced = (status) => status.replaceAll("_", " ").replace(/^(ols|oc) /, (letters) => letters.toUpperCase());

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

  function shown(value, { kind, digits }) {
    if (kind === "number" || kind === "change") return number(value, digits, kind === "change");
    if (kind === "p") return value < 10 ** -digits ? `<${number(10 ** -digits, digits)}` : number(value, digits);
    return kind === "status" ? spaced(value) : String(value);
  }

  // In pixels. Text up to SHORT is never cut, and a longer one claims no more than LONG.
  const [SHORT, LONG, PADDING, AFTER_NUMBER, SCROLL_BAR] = [130, 700, 17, 7, 16];
  const pen = document.createElement("canvas").getContext("2d");

  function widest(texts, font) {
    pen.font = `${font} ${getComputedStyle(document.body).fontFamily}`;
    // Figures are tabular, which a canvas cannot be told.
    const shapes = new Set(texts.map((text) => text.replace(/\d/g, "0")));
    return [...shapes].reduce((most, text) => Math.max(most, pen.measureText(text).width), 0);
  }

  function neededWidth({ field, headerName, minWidth, type, cellClass, cellRendererParams: look }, rows) {
    if (look.kind === "spark") return minWidth;
    let values = [...new Set(rows.map((row) => row[field]))].filter((value) => value !== null && value !== undefined);
    if (type === "rightAligned") values = values.sort((a, b) => a - b).filter((_, at) => at === 0 || at === values.length - 1);
    const cells = widest(values.map((value) => shown(value, look)), look.kind === "status" ? "600 13px" : "13px");
    return Math.ceil(Math.max(cells, widest([headerName], "600 12px"))) + PADDING + (cellClass ? AFTER_NUMBER : 0);
  }

  // The server cannot know the font, so its widths only share out spare room. Where there is none,
  // long texts give way, and never a number, date or status.
  function fitColumns(api, rows) {
    const grid = document.getElementById(JSON.stringify({ grid: api.getGridOption("context").key }));
    const columns = api.getGridOption("columnDefs");
    const needs = columns.map((column) => neededWidth(column, rows));
    const tickBoxes = api.getGridOption("selectionColumnDef")?.width ?? 0;
    const isRoomy = needs.reduce((a, b) => a + b, tickBoxes + SCROLL_BAR) <= grid?.clientWidth;
    api.setGridOption("columnDefs", columns.map((column, at) => {
      const [need, { kind }] = [needs[at], column.cellRendererParams];
      const { declared = column.minWidth } = column.context ?? {};
      const least = isRoomy || kind !== "text" ? need : Math.min(need, Math.max(SHORT, Math.round(0.7 * declared)));
      const filterParams = kind === "status" ? { textFormatter: (text) => text && spaced(text).toLowerCase() } : undefined;
      return { ...column, minWidth: least, flex: isRoomy ? declared : Math.min(need, LONG), context: { declared }, filterParams };
    }));
  }

  const fitted = new WeakMap();

  window.dashAgGridComponentFunctions = {
    Cell({ api, value, data, kind, digits, link, meanings, failures }) {
      // The grid's own "first data rendered" event can fire before Dash listens to it.
      const rows = api.getGridOption("rowData");
      if (rows && fitted.get(api) !== rows) {
        fitted.set(api, rows);
        setTimeout(() => {
          if (api.isDestroyed()) return;
          fitColumns(api, rows);
          window.dashAgGridFunctions.restoreGrid({ api });
        });
      }
      if (value === null || value === undefined) return null;
      if (kind === "spark") return sparkline(value);
      const props = {};
      const text = shown(value, { kind, digits });
      if (kind === "number") props.className = "number";
      if (kind === "change") props.className = { "+": "wider", "−": "tighter" }[text[0]];
      if (kind === "text") props.title = text;
      if (kind === "status") {
        props.title = meanings[value];
        props.className = `status ${value === "ok" ? "" : failures.includes(value) ? "failure" : "caveat"}`;
      }
      if (typeof data.left_out === "string") props.className = `${props.className ?? ""} left-out`;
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
