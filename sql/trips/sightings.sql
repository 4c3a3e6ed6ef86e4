-- Each wagon in each location export. Of two exports with the same time, the one that arrived later corrects the other.
CREATE OR REPLACE VIEW sightings AS
SELECT kept.* EXCLUDE (filename)
FROM workspace_files('arrivals/sightings/*.parquet') AS kept
LEFT JOIN workspace_files('arrivals/records/*.parquet') AS records
    ON parse_filename(records.kept_as) = parse_filename(kept.filename)
QUALIFY row_number() OVER (PARTITION BY wagon_number, reported ORDER BY records.arrived_at DESC NULLS LAST) = 1;
