-- Every input file that Railplan was given, whether or not a plan followed. One that came twice is listed once.
-- `kept_as` is its copy in the workspace. `rows` is null for routes, and for a file that could not be read.
CREATE OR REPLACE VIEW arrivals AS
SELECT arrived_at, table_name, file, bytes, len(rows) AS rows, kept_as
FROM workspace_files('arrivals/records/*.parquet')
WHERE kept_as LIKE 'arrivals/files/%';

-- The rows of those files before any check. `cells` is a JSON object by column, as in: cells ->> 'rate'.
CREATE OR REPLACE VIEW arrived_rows AS
SELECT arrived_at, table_name, file, kept_as, unnest(rows, recursive := true)
FROM workspace_files('arrivals/records/*.parquet');
