"""Internal: one package for each page. It lists itself in PAGES, and its modules their TABS."""
