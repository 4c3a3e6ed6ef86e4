-- Loadings by month and request: as first planned, as ordered after replans, and as they happened.
-- A month is counted up to the last date that has actuals, so one that is still running compares fairly.
WITH loaded AS MATERIALIZED (FROM actuals),
reported AS MATERIALIZED (SELECT month, max(date) AS up_to FROM loaded GROUP BY month),
entries AS (
    SELECT month, request_id, wagons AS planned
    FROM reported
    JOIN months USING (month)
    JOIN moves ON run_id = plan_run_id
    WHERE period = 0 AND kind = 'loaded' AND depart_date <= up_to
    UNION ALL BY NAME
    SELECT month, request_id, wagons AS ordered
    FROM reported
    JOIN moves_in_force USING (month)
    WHERE kind = 'loaded' AND depart_date <= up_to
    UNION ALL BY NAME
    SELECT month, request_id, wagons AS actual FROM loaded
),
totals AS (
    SELECT month, request_id, CAST(coalesce(sum(COLUMNS('^(planned|ordered|actual)$')), 0) AS BIGINT) AS "\1"
    FROM entries
    GROUP BY month, request_id
),
clients AS (
    SELECT month, request_id, arg_max(client, run_id) AS client
    FROM input_requests
    JOIN runs USING (run_id)
    WHERE kind <> 'scenario'
    GROUP BY month, request_id
)
SELECT month, up_to, request_id, client, planned, ordered, actual, actual - planned AS difference
FROM totals
JOIN reported USING (month)
LEFT JOIN clients USING (month, request_id)
ORDER BY month, abs(difference) DESC, request_id
