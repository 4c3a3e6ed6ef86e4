-- A row a run. Every other view shows only runs that are listed here.
CREATE OR REPLACE VIEW runs AS
SELECT * EXCLUDE (format) REPLACE (coalesce(draft, false) AS draft)
FROM run_files('run')
WHERE CASE WHEN format > 3 THEN error('A run is in a newer format than these views. Upgrade Railplan.') ELSE true END;

-- A table of every plan that has it. Period 0 is the month; later periods are its look-ahead.
CREATE OR REPLACE MACRO plan_table(name) AS TABLE
FROM run_files(name) SEMI JOIN runs USING (run_id);

-- A table that no plan is without, so a run that lacks it is named.
CREATE OR REPLACE MACRO whole_table(name) AS TABLE
FROM plan_table(name)
WHERE (
    SELECT CASE WHEN count(*) > 0 THEN error('Run ' || min(run_id) || ' has lost ' || name || '.parquet.') ELSE true END
    FROM runs
    WHERE run_id NOT IN (SELECT run_of(file) FROM glob(in_workspace('runs/*/' || name || '.parquet')))
);

-- The input of every run. A snapshot is stored once, and shows here once for each run that used it.
CREATE OR REPLACE MACRO input_table(name) AS TABLE
SELECT runs.run_id, stored.* EXCLUDE (snapshot)
FROM runs
JOIN snapshot_files(name) AS stored ON stored.snapshot = struct_extract(runs.snapshots, name);
