"""What people read: the workbook, the HTML pages and terminal text. The desk shows the same figures and charts."""
