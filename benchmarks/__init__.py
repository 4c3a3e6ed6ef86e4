"""One benchmark for each table of docs/performance.md. Each prints that table's rows."""
