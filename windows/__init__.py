"""The download for Windows: its build, and its trial."""
