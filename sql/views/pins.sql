-- A row for each pin made at the desk: who placed it and when, and who lifted it, if anyone has. Times are in UTC.
CREATE OR REPLACE VIEW desk_pins AS
WITH events AS MATERIALIZED (FROM workspace_files('desk/pins/*.parquet'))
SELECT
    placed.* EXCLUDE (event, who, happened_at, filename),
    placed.who AS pinned_by,
    placed.happened_at AS pinned_at,
    lifted.who AS lifted_by,
    lifted.happened_at AS lifted_at
FROM events AS placed
LEFT JOIN events AS lifted ON lifted.pin_id = placed.pin_id AND lifted.event = 'lifted'
WHERE placed.event = 'placed';
