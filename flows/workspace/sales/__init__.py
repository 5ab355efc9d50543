"""The sales files that a workspace has been given: taking them in, keeping them, and reading them as one."""
