-- Where the files are. Paths are found at query time, so a workspace can be moved or copied.
-- Folders and files named _blank hold tables with no rows: DuckDB refuses a pattern that matches no file.
CREATE OR REPLACE MACRO workspace_files(pattern) AS TABLE
FROM read_parquet(
    regexp_replace(coalesce(getvariable('workspace'), '.'), '([\[*?])', '[\1]', 'g') || '/' || pattern,
    filename = true,
    hive_partitioning = false
);

CREATE OR REPLACE MACRO run_files(name) AS TABLE
SELECT regexp_extract(filename, '([^/\\]+)[/\\][^/\\]+$', 1) AS run_id, * EXCLUDE (filename)
FROM workspace_files('runs/*/' || name || '.parquet');

CREATE OR REPLACE MACRO snapshot_files(name) AS TABLE
SELECT parse_filename(filename, true) AS snapshot, * EXCLUDE (filename)
FROM workspace_files('snapshots/' || name || '/*.parquet');
