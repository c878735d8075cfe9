"""Results to text, JSON, HTML, Markdown, LaTeX, code and plots."""
