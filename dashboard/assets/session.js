// When a session ends, an open page goes to the sign-in page, and comes back afterwards.
(() => {
  const fetchAsIs = window.fetch;
  window.fetch = async (...request) => {
    const response = await fetchAsIs(...request);
    if (response.status !== 401) return response;
    const { pathname, search } = window.location;
    window.location.assign(`/login?${new URLSearchParams({ next: pathname + search })}`);
    return new Promise(() => {}); // Dash would report an error meanwhile.
  };
})();
