"""Work runs in other processes, so that a crash or a long fit ends one request only."""
