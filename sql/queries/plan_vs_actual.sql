-- Loadings by month and request: as first planned, as ordered after replans, and as they were seen to happen.
-- A month is counted up to the last date that has actuals, so one that is still running compares fairly.
WITH reported AS (SELECT month, max(date) AS up_to FROM actuals GROUP BY month),
items AS (
    SELECT month, request_id, depart_date AS date, wagons AS planned
    FROM months JOIN moves ON run_id = plan_run_id
    WHERE period = 0
    UNION ALL BY NAME
    SELECT month, request_id, depart_date AS date, wagons AS ordered FROM moves_in_force
    UNION ALL BY NAME
    SELECT month, request_id, date, wagons AS actual FROM actuals
),
totals AS (
    SELECT month, up_to, request_id, CAST(coalesce(sum(COLUMNS('^(planned|ordered|actual)$')), 0) AS BIGINT) AS "\1"
    FROM items
    JOIN reported USING (month)
    WHERE date <= up_to AND request_id IS NOT NULL
    GROUP BY month, up_to, request_id
),
clients AS (
    SELECT month, request_id, arg_max(client, decision_id) AS client
    FROM input_requests
    JOIN chosen_runs USING (run_id)
    GROUP BY month, request_id
)
SELECT month, up_to, request_id, client, planned, ordered, actual, actual - planned AS difference
FROM totals
LEFT JOIN clients USING (month, request_id)
ORDER BY month, abs(difference) DESC, request_id
