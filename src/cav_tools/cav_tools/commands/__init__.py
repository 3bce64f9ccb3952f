"""The subcommands of cav-merge. Each imports its heavy parts only when it runs."""
