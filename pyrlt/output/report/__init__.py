"""report.html: one page that needs no other file, and draws its charts in the browser."""
