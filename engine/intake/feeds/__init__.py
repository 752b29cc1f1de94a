"""Free public data, fetched over HTTP and imported like any file."""
