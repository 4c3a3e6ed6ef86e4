-- A row a run. Every other view shows only runs that are listed here.
CREATE OR REPLACE VIEW runs AS
SELECT * EXCLUDE (format)
FROM run_files('run')
WHERE CASE WHEN format > 1 THEN error('A run is in a newer format than these views. Upgrade Railplan.') ELSE true END;
