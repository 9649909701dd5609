"""The commands. Each is the function `command` of the module with its name, and returns its exit status."""
