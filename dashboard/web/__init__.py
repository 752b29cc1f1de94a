"""The web application: routes, callbacks, the API and the cache."""
