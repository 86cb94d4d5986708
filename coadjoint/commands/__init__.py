"""One module for each subcommand, named after it, with a Typer function called `command`.

Every module here is imported at start-up, so each imports its heavy libraries inside `command`.
"""
