"""The `attitude-control` command."""
