"""Tables for the terminal, LaTeX and Markdown."""
