"""The command line: parses, calls the public API and prints."""
