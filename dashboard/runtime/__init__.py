"""What a running process needs: settings, logs, the server and its background worker."""
