-- Loadings by month and request: as first planned, as ordered after replans, and as they happened.
-- A month is counted up to the last date that has actuals, so one that is still running compares fairly.
WITH loaded AS MATERIALIZED (
    SELECT month, request_id, max(date) AS last_date, sum(wagons) AS actual FROM actuals GROUP BY ALL
),
reported AS MATERIALIZED (SELECT month, max(last_date) AS up_to FROM loaded GROUP BY month),
-- Each reported day, with the month's plan and the run in force, which may be one and the same.
days AS MATERIALIZED (
    SELECT DISTINCT month, date, counted AS run_id, counted = plan_run_id AS is_plan, counted = in_force AS is_in_force
    FROM (
        SELECT month, date, plan_run_id, run_id AS in_force, unnest([plan_run_id, run_id]) AS counted
        FROM days_in_force
        JOIN months USING (month)
        JOIN reported USING (month)
        WHERE date <= up_to
    )
),
entries AS (
    SELECT month, request_id, if(is_plan, wagons, 0) AS planned, if(is_in_force, wagons, 0) AS ordered
    FROM moves
    JOIN days ON days.run_id = moves.run_id AND date = depart_date
    WHERE period = 0 AND request_id IS NOT NULL
    UNION ALL BY NAME
    SELECT month, request_id, actual FROM loaded
),
totals AS (
    SELECT month, request_id, CAST(coalesce(sum(COLUMNS('^(planned|ordered|actual)$')), 0) AS BIGINT) AS "\1"
    FROM entries
    GROUP BY month, request_id
),
clients AS (
    SELECT month, request_id, arg_max(client, decision_id) AS client
    FROM input_requests
    JOIN chosen_runs USING (run_id)
    GROUP BY month, request_id
)
SELECT month, up_to, request_id, client, planned, ordered, actual, actual - planned AS difference
FROM totals
JOIN reported USING (month)
LEFT JOIN clients USING (month, request_id)
ORDER BY month, abs(difference) DESC, request_id
