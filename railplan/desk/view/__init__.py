"""The parts that pages are made of: tables, cells, charts and the frame around them."""
