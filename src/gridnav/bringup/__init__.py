"""From a request to nodes and their parameters. Starts and stops them."""
