"""One module a command, holding a function of the same name whose docstring is its help.

All are imported for ``--help``, so each imports what is slow inside its function. A command raises
a ConventionsError to fail with a message, or ``typer.Exit(1)`` once it has said what went wrong.
"""
