"""The simulator in a browser. `work` runs in other processes, and `views` in the server."""
