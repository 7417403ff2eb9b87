"""Speed and memory, each beside a peer in one run: `make bench`, or `make bench ONLY=name`."""
