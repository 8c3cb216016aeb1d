"""One module a command: each runs its study, writes its files and returns its report."""
