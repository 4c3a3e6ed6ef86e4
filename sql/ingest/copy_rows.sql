-- The rows cut out of a text file or a sheet, still as the user typed them.
CREATE TABLE {table} AS
SELECT * FROM incoming;
