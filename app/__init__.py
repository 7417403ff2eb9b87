"""The service around the library: HTTP routes, the store, the queue and the command line."""
