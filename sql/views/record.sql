-- Everything that the record was told, oldest first. One that is `withdrawn_by` someone no longer counts.
CREATE OR REPLACE VIEW entries AS
FROM book('entries')
UNION ALL BY NAME
SELECT
    pin_id AS entry_id,
    'pin' AS kind,
    pinned_at AS entered_at,
    pinned_by AS who,
    'planner' AS source,
    month,
    until AS last_date,
    wagon_number AS target,
    lifted_by AS withdrawn_by
FROM desk_pins
ORDER BY entered_at;

-- Each wagon in each export that counts. Of two exports with the same time, the later one corrects the other.
CREATE OR REPLACE VIEW sightings AS
SELECT kept.* EXCLUDE (filename)
FROM workspace_files('arrivals/sightings/*.parquet') AS kept
JOIN book('entries') AS told ON parse_filename(told.kept_as) = parse_filename(kept.filename)
WHERE told.kind = 'export' AND withdrawn_by IS NULL
QUALIFY row_number() OVER (PARTITION BY wagon_number, reported ORDER BY entered_at DESC) = 1;

-- Each loaded or empty run that the series of exports shows.
CREATE OR REPLACE VIEW trips AS
SELECT * EXCLUDE (first_reported, reported_before, seen_on_the_way) FROM book('trips');

-- Every run and each day's standing: as it was, or with the basis `planned` where its day is still to come.
CREATE OR REPLACE VIEW ledger AS
SELECT * EXCLUDE (leaves_dirty, reported) REPLACE (if(basis = 'typed', NULL, wagon_number) AS wagon_number)
FROM book('ledger');

-- The runs that were really made.
CREATE OR REPLACE VIEW done AS
FROM ledger WHERE basis <> 'planned' AND kind <> 'standing';

-- Each order to a numbered wagon, and what has become of it.
CREATE OR REPLACE VIEW issued AS
FROM book('issued');

-- The loadings that an export or a list shows.
CREATE OR REPLACE VIEW actuals AS
SELECT month, request_id, date, CAST(sum(wagons) AS BIGINT) AS wagons
FROM done
WHERE kind = 'loaded' AND basis <> 'assumed' AND request_id IS NOT NULL
GROUP BY ALL;

-- Each month's requests, as its run in force has them. `served` follows the ledger: it is the wagons loaded, or still
-- to be, beyond those that the run took as loaded already. A run of format 1 or 2 has no `past` to say which those were.
CREATE OR REPLACE VIEW requests_in_force AS
WITH counted AS MATERIALIZED (
    SELECT month, request_id, sum(wagons) AS wagons FROM past JOIN months ON run_id = last_run_id GROUP BY ALL
),
loads AS (
    SELECT month, request_id, wagons
    FROM ledger
    JOIN months USING (month)
    WHERE kind = 'loaded' AND (run_id = last_run_id OR month IN (SELECT month FROM counted))
    UNION ALL
    SELECT month, request_id, -wagons FROM counted
)
SELECT month, requests.* REPLACE (CAST(coalesce(since.wagons, 0) AS BIGINT) AS served)
FROM months
JOIN requests ON run_id = last_run_id AND period = 0
LEFT JOIN (SELECT month, request_id, sum(wagons) AS wagons FROM loads GROUP BY ALL) AS since USING (month, request_id);
