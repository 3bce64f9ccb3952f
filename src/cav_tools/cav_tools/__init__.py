"""The cav-merge command and what it runs."""
