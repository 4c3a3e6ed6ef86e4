"""The workbook and the HTML report."""
