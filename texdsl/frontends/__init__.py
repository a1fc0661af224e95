"""The command line, plots and figure sheets. No mathematics lives here."""
