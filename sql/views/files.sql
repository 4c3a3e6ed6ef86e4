-- Where the files are. Paths are found at query time, so a workspace can be moved or copied.
CREATE OR REPLACE MACRO in_workspace(pattern) AS
regexp_replace(coalesce(getvariable('workspace'), '.'), '([\[*?])', '[\1]', 'g') || '/' || pattern;

-- A variable named as the pattern may list the files, one a line: `railplan sql` fixes its runs so.
-- Folders and files named _blank hold today's columns and no rows: DuckDB refuses a pattern that matches no file.
-- Files are joined by column name, so a column that older runs lack is null in them.
CREATE OR REPLACE MACRO workspace_files(pattern) AS TABLE
FROM read_parquet(
    string_split(coalesce(getvariable(pattern), in_workspace(pattern)), chr(10)),
    filename = true,
    union_by_name = true,
    hive_partitioning = false
);

CREATE OR REPLACE MACRO run_of(path) AS regexp_extract(path, '([^/\\]+)[/\\][^/\\]+$', 1);

CREATE OR REPLACE MACRO run_files(name) AS TABLE
SELECT run_of(filename) AS run_id, * EXCLUDE (filename)
FROM workspace_files('runs/*/' || name || '.parquet');

CREATE OR REPLACE MACRO snapshot_files(name) AS TABLE
SELECT parse_filename(filename, true) AS snapshot, * EXCLUDE (filename)
FROM workspace_files('snapshots/' || name || '/*.parquet');

-- What Railplan has worked out from the record.
CREATE OR REPLACE MACRO book(name) AS TABLE
SELECT * EXCLUDE (filename) FROM workspace_files('books/' || name || '.parquet');
